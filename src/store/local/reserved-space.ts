// What is set aside so that the collector can work on a full disk: space, as in Nix, and a few inodes.
import { closeSync, existsSync, openSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Context } from "../../system/context.ts";
import { systemCall } from "../../system/process/libc.ts";
import type { Layout } from "./layout.ts";
import { makeFolder } from "../../system/files/make-folder.ts";

/** For the database's log and its index, the collector's socket and lock, and a profile's lock. */
const spareInodes = 8;
const allocate = systemCall<[number, number, number]>("posix_fallocate", ["int", "long", "long"]);

/** Does nothing if there is no room. */
export function reserveSpace(layout: Layout, { settings }: Context): void {
  const size = settings["gc-reserved-space"];
  try {
    if (statSync(layout.reserve, { throwIfNoEntry: false })?.size !== size) occupy(layout.reserve, size);
    if (size === 0 || existsSync(spareFile(layout, spareInodes))) return;
    makeFolder(spareFolder(layout), { shared: true });
    for (let number = 1; number <= spareInodes; number++)
      writeFileSync(spareFile(layout, number), "", { mode: 0o600 });
  } catch {
    releaseReserve(layout);
  }
}

/** Where the file system can allocate without writing, that saves a new store 50 ms. */
function occupy(file: string, size: number): void {
  const fd = openSync(file, "w", 0o600);
  try {
    if (process.platform !== "linux" || allocate(fd, 0, size) !== 0)
      writeFileSync(fd, Buffer.alloc(size, "X"));
  } finally {
    closeSync(fd);
  }
}

export function releaseReserve(layout: Layout): void {
  rmSync(layout.reserve, { force: true });
  for (let number = spareInodes; number > 0; number--) rmSync(spareFile(layout, number), { force: true });
}

function spareFolder({ reserve }: Layout): string {
  return `${reserve}-inodes`;
}

function spareFile(layout: Layout, number: number): string {
  return join(spareFolder(layout), String(number));
}
