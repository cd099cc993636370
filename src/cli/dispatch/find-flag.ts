import type { FlagDeclarations } from "../command.ts";
import { settingOfFlag } from "../options/every-command.ts";

/** The declared flag that a word is, by its long name, an alias or its letter. */
export function findFlag(
  word: string,
  flags: FlagDeclarations,
): [string, FlagDeclarations[string]] | undefined {
  return Object.entries(flags).find(
    ([name, { aliases = [], short }]) =>
      [name, ...aliases].some((long) => word === `--${long}`) ||
      (short !== undefined && word === `-${short}`),
  );
}

/** How many of the following words belong to the flag `word`. */
export function valueCount(word: string, flags: FlagDeclarations): number {
  const flag = findFlag(word, flags)?.[1];
  if (flag) return flag.rest ? Infinity : (flag.values?.length ?? (flag.value ? 1 : 0));
  const setting = word.startsWith("--") ? settingOfFlag(word.slice(2)) : undefined;
  return setting && setting.value === undefined ? 1 : 0;
}
