// The address of a Unix socket is short, so a deep one is reached through a descriptor of its folder.
import { closeSync, existsSync, openSync } from "node:fs";
import { connect, type Socket } from "node:net";
import { basename, dirname } from "node:path";

const longestAddress = 100;

export interface Address {
  readonly path: string;
  release(): void;
}

export function addressOf(socketFile: string): Address {
  const folder = dirname(socketFile);
  if (Buffer.byteLength(socketFile) <= longestAddress || !existsSync(folder))
    return { path: socketFile, release() {} };
  const fd = openSync(folder, "r");
  return { path: `/proc/self/fd/${fd}/${basename(socketFile)}`, release: () => closeSync(fd) };
}

export function connectTo(socketFile: string, signal?: AbortSignal): Socket {
  const { path, release } = addressOf(socketFile);
  return connect({ path, signal }).once("close", release);
}
