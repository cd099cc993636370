// The numbers of the protocol of `nix-store --serve`.
import type { ResultLayout } from "./messages.ts";

export const greetings = { client: 0x390c9deb, server: 0x5452eecb } as const;

/** Nix 2.8 speaks the oldest. */
export const versions = { oldest: 0x207, withPlainOutputs: 0x208, newest: 0x208 } as const;

export const commands = {
  queryValidPaths: 1,
  queryPathInfos: 2,
  readNar: 3,
  import: 4,
  buildPaths: 6,
  queryClosure: 7,
  buildDerivation: 8,
  add: 9,
} as const;

export type Command = keyof typeof commands;

export function resultLayoutOf(version: number): ResultLayout {
  return { cpuTimes: false, plainOutputs: version >= versions.withPlainOutputs };
}
