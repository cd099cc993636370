// How a command is declared. Parsing, help, manuals and completion all read these declarations.
import type { Invocation } from "./dispatch/invocation.ts";

/** What Tab offers for a value: one of these kinds, or fixed words. */
export type Completion =
  | "file"
  | "directory"
  | "installable"
  | "attribute"
  | "flake"
  | "flake-input"
  | "installed"
  | "project-package"
  | "project-program"
  | "generation"
  | "profile"
  | "setting"
  | readonly string[];

export interface ArgumentDeclaration {
  readonly description: string;
  readonly optional?: boolean;
  /** Takes all remaining words; at least one unless it is also optional. */
  readonly many?: boolean;
  /** Goes to another program, whose flags people easily give to Firn. */
  readonly forwarded?: boolean;
  readonly complete?: Completion;
}

/** A flag's key is its long name without the dashes. With none of `value`, `values` and `rest`, it is a switch. */
export interface FlagDeclaration {
  readonly description: string;
  readonly short?: string;
  /** Other long names. */
  readonly aliases?: readonly string[];
  /** Names the one value that it takes. */
  readonly value?: string;
  /** Keeps every value given, not just the last. */
  readonly repeatable?: boolean;
  /** Names the two values that it takes, as in `--arg NAME EXPR`. It is repeatable. */
  readonly values?: readonly [string, string];
  /** Names the rest of the command line, all of which it takes. */
  readonly rest?: string;
  /** The only values allowed. */
  readonly choices?: readonly string[];
  /** For its first value. */
  readonly complete?: Completion;
  /** Accepted, but left out of help, manuals and completion. */
  readonly hidden?: boolean;
}

export type ArgumentDeclarations = Readonly<Record<string, ArgumentDeclaration>>;
export type FlagDeclarations = Readonly<Record<string, FlagDeclaration>>;

type ArgumentValue<A> = A extends { many: true }
  ? string[]
  : A extends { optional: true }
    ? string | undefined
    : string;

type FlagValue<F> = F extends { values: readonly string[] }
  ? [string, string][]
  : F extends { repeatable: true }
    ? string[]
    : F extends { rest: string }
      ? string[] | undefined
      : F extends { choices: readonly (infer Choice)[] }
        ? Choice | undefined
        : F extends { value: string }
          ? string | undefined
          : boolean;

export type ArgumentValues<A> = { readonly [Name in keyof A]: ArgumentValue<A[Name]> };
export type FlagValues<F> = { readonly [Name in keyof F]: FlagValue<F[Name]> };

export interface Example {
  readonly description: string;
  readonly command: string;
}

interface Described {
  /** One line that starts with a capital and has no full stop. */
  readonly summary: string;
  /** Paragraphs of plain text, separated by blank lines. */
  readonly description?: string;
  readonly examples: readonly [Example, ...Example[]];
}

export interface Command<A = ArgumentDeclarations, F = FlagDeclarations> extends Described {
  /** In the order of the command line. */
  readonly args?: A;
  /** A flag here replaces a common flag or a setting's flag of the same name. */
  readonly flags?: F;
  /** Says what `--json` prints. A command without a result leaves it out, and has no such flag. */
  readonly json?: string;
  /** Gives other words to parse in place of those typed, such as a script's header. */
  expand?(words: readonly string[]): readonly string[] | undefined;
  /** A number is the exit status. */
  run(invocation: Invocation<ArgumentValues<A>, FlagValues<F>>): Promise<number | void> | number | void;
}

/** Loads a command or a group. Only the one that runs is ever loaded. */
export type Loader = () => Promise<{ default: Command | Group }>;

export interface Group extends Described {
  readonly commands: Readonly<Record<string, Loader>>;
  /** The same commands by heading, where they are too many for one list. */
  readonly sections?: Readonly<Record<string, Group["commands"]>>;
  /** Other names for some of the commands. */
  readonly aliases?: Readonly<Record<string, string>>;
}

type None = Record<never, never>;

export function defineCommand<
  const A extends ArgumentDeclarations = None,
  const F extends FlagDeclarations = None,
>(command: Command<A, F>): Command {
  return command as unknown as Command;
}

export function defineGroup(group: Group): Group {
  return group;
}

/** Declares flags that several commands share. */
export function defineFlags<const F extends FlagDeclarations>(flags: F): F {
  return flags;
}

/** The heading under which a group lists one of its commands. */
export function headingOf({ sections = {} }: Group, name: string): string {
  return Object.keys(sections).find((heading) => name in sections[heading]!) ?? "Commands";
}

export function isGroup(node: Command | Group): node is Group {
  return "commands" in node;
}
