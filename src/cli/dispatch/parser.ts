// Turns a declaration into a commander command, and a command line into values.
import { Command as Commander, Option } from "commander";
import { FirnError } from "../../system/errors.ts";
import { settingNames } from "../../system/settings/declarations.ts";
import { didYouMean, listOf } from "../../system/text/suggestions.ts";
import type {
  ArgumentDeclaration,
  ArgumentDeclarations,
  FlagDeclaration,
  FlagDeclarations,
} from "../command.ts";
import type { GivenFlag } from "./invocation.ts";
import { settingOfFlag } from "../options/every-command.ts";
import { findFlag, valueCount } from "./find-flag.ts";

/** Commander knows flags with one value, so several travel joined by the one byte that no argument holds. */
const joint = "\0";

export interface Parsed {
  readonly given: readonly GivenFlag[];
  readonly operands: readonly string[];
}

/** `forwards` tells that the command hands arguments on to a program. */
export function parseWords(
  words: readonly string[],
  flags: FlagDeclarations,
  name: string,
  { forwards = false } = {},
): Parsed {
  const given: GivenFlag[] = [];
  const parser = new Commander().helpOption(false);
  parser.configureOutput({ outputError: () => {} }).exitOverride(({ message }) => {
    throw usageError(
      message.replace(/^error: option '(?:-\w, )?(\S+).*/s, "the flag '$1' needs a value"),
      name,
    );
  });
  const normal = normalise(words, flags, name, forwards);
  const used = new Set(normal.map((word) => /^--[^=]+|^-/.exec(word)?.[0]));
  for (const [flagName, flag] of Object.entries(flags)) {
    // Telling commander of flags that no word can mean would cost each command 1 ms.
    if (!used.has(`--${flagName}`) && !(flag.short && used.has("-"))) continue;
    parser.addOption(new Option(flagSyntax(flagName, flag)));
    parser.on(`option:${flagName}`, (value?: string) => {
      if (value !== undefined && flag.choices && !flag.choices.includes(value)) {
        throw new FirnError("usage", `'${value}' is not a value for '--${flagName}'`, {
          hint: `use ${listOf(flag.choices, "or")}`,
        });
      }
      const values = value?.split(joint) ?? [];
      if (flag.values && values.length !== flag.values.length)
        throw tooFewValues(`--${flagName}`, flag.values.length, name);
      given.push({ name: flagName, values });
    });
  }
  const { operands, unknown } = parser.parseOptions(normal);
  if (unknown[0] !== undefined) throw unknownFlag(unknown[0], flags, name, forwards);
  return { given, operands };
}

/** "-o, --out-link <path>". */
export function flagSyntax(name: string, flag: FlagDeclaration): string {
  const values = flag.rest ? [`${flag.rest}…`] : (flag.values ?? (flag.value ? [flag.value] : []));
  return `${flag.short ? `-${flag.short}, ` : ""}--${name}${values.map((value) => ` <${value}>`).join("")}`;
}

/** "<path>" or "[installables...]". */
export function argumentSyntax(name: string, { optional, many }: ArgumentDeclaration): string {
  const inner = many ? `${name}...` : name;
  return optional ? `[${inner}]` : `<${inner}>`;
}

export function flagValues(given: readonly GivenFlag[], flags: FlagDeclarations): Record<string, unknown> {
  const valueOf = (name: string, flag: FlagDeclaration): unknown => {
    const uses = given.filter((use) => use.name === name).map((use) => use.values);
    if (flag.values) return uses;
    if (flag.repeatable) return uses.flat();
    if (flag.rest) return uses.at(-1);
    return flag.value ? uses.at(-1)?.[0] : uses.length > 0;
  };
  return Object.fromEntries(Object.entries(flags).map(([name, flag]) => [name, valueOf(name, flag)]));
}

export function argumentValues(
  operands: readonly string[],
  declared: ArgumentDeclarations,
  name: string,
): Record<string, unknown> {
  const remaining = [...operands];
  const values = Object.entries(declared).map(([argument, { optional, many, description }]) => {
    if (remaining.length === 0 && !optional) {
      throw usageError(
        `'${name}' needs the argument <${argument}>: ${description.replace(/^./, (c) => c.toLowerCase())}`,
        name,
      );
    }
    return [argument, many ? remaining.splice(0) : remaining.shift()] as const;
  });
  if (remaining[0] !== undefined) throw usageError(`unexpected argument '${remaining[0]}'`, name);
  return Object.fromEntries(values);
}

export function usageError(message: string, name: string): FirnError {
  return new FirnError("usage", message, { hint: `see '${name} --help'` });
}

/** Rewrites what only Nix's parser knows: aliases, flags with several values, and settings as flags. */
function normalise(
  words: readonly string[],
  flags: FlagDeclarations,
  name: string,
  forwards: boolean,
): string[] {
  const pending = words.toReversed();
  const result: string[] = [];
  for (let word; (word = pending.pop()) !== undefined;) {
    if (word === "--") return [...result, word, ...pending.reverse()];
    const [, flag = word, attached] = /^(--[^=]+)=(.*)$/s.exec(word) ?? [];
    const declared = word.startsWith("-") ? findFlag(flag, flags)?.[0] : undefined;
    const setting = !declared && flag.startsWith("--") ? settingOfFlag(flag.slice(2)) : undefined;
    if (!declared && !setting) {
      // Commander would take the flags that it knows off the front, and leave a word that nobody typed.
      if (isPartlyKnown(word, flags)) throw unknownFlag(word, flags, name, forwards);
      result.push(word);
      continue;
    }
    const count = valueCount(flag, flags);
    const values = attached === undefined ? [] : [attached];
    while (values.length < count && pending.length > 0) values.push(pending.pop()!);
    if (values.length < (count === Infinity ? 1 : count)) throw tooFewValues(flag, count, name);

    if (setting) result.push(`--option=${setting.name}${joint}${values[0] ?? setting.value}`);
    else if (count === 0 && attached !== undefined)
      throw usageError(`the flag '${flag}' takes no value`, name);
    else result.push(count === 0 ? `--${declared}` : `--${declared}=${values.join(joint)}`);
  }
  return result;
}

/** Whether a word such as `-vL` starts with short flags, and goes on with something else. */
function isPartlyKnown(word: string, flags: FlagDeclarations): boolean {
  if (!/^-[^-]/.test(word)) return false;
  for (const [index, letter] of [...word.slice(1)].entries()) {
    if (!findFlag(`-${letter}`, flags)) return index > 0;
    if (valueCount(`-${letter}`, flags) > 0) break;
  }
  return false;
}

function tooFewValues(flag: string, count: number, name: string): FirnError {
  return usageError(`the flag '${flag}' needs ${count === 2 ? "two values" : "a value"}`, name);
}

export function forwardingHint(flag: string): string {
  return `to give it to the program, write '-- ${flag}'`;
}

function unknownFlag(word: string, flags: FlagDeclarations, name: string, forwards: boolean): FirnError {
  const flag = word.replace(/=.*/s, "");
  const visible = Object.keys(flags).filter((known) => !flags[known]?.hidden);
  const suggestion = didYouMean(
    flag,
    [...visible, ...settingNames].map((known) => `--${known}`),
  );
  const hints = [suggestion, forwards && forwardingHint(flag)].filter(Boolean);
  return new FirnError("usage", `'${name}' has no flag '${flag}'`, {
    hint: hints.join(" Or ") || `see '${name} --help'`,
  });
}
