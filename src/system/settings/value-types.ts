// The kinds of value that a setting can have, as Nix's configuration files write them.
import { parseSize } from "../text/sizes.ts";
import { listOf } from "../text/suggestions.ts";
import { splitWords } from "../files/text-file.ts";

export interface SettingType<T> {
  readonly kind: "boolean" | "number" | "text" | "list" | "choice";
  /** What a value looks like, for errors and manuals. */
  readonly expected: string;
  readonly choices?: readonly string[];
  /** Undefined if the text is no such value. */
  parse(text: string): T | undefined;
}

const booleans = new Map([
  ...["true", "yes", "1"].map((word) => [word, true] as const),
  ...["false", "no", "0"].map((word) => [word, false] as const),
]);

export const boolean: SettingType<boolean> = {
  kind: "boolean",
  expected: "'true' or 'false'",
  parse: (text) => booleans.get(text.toLowerCase()),
};

export const number: SettingType<number> = {
  kind: "number",
  expected: "a whole number",
  parse: (text) => (/^\d+$/.test(text) ? Number(text) : undefined),
};

export const size: SettingType<number> = {
  kind: "number",
  expected: "a size such as 4096 or 10G",
  parse: parseSize,
};

export const text: SettingType<string> = { kind: "text", expected: "text", parse: (value) => value };

export const list: SettingType<readonly string[]> = {
  kind: "list",
  expected: "words separated by spaces",
  parse: splitWords,
};

export function choice<const T extends string>(...choices: T[]): SettingType<T> {
  return {
    kind: "choice",
    expected: listOf(choices, "or"),
    choices,
    parse: (value) => choices.find((item) => item === value),
  };
}

/** Writes a value as a configuration file would. */
export function printSetting(value: unknown): string {
  return Array.isArray(value) ? value.join(" ") : String(value);
}
