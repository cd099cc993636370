// What is set aside so that the collector can work on a full disk: space, as in Nix, and a few inodes.
import { existsSync, mkdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Context } from "../../system/context.ts";
import type { Layout } from "./layout.ts";

/** For the database's log and its index, the collector's socket and lock, and a profile's lock. */
const spareInodes = 8;

/** Does nothing if there is no room. */
export function reserveSpace(layout: Layout, { settings }: Context): void {
  const size = settings["gc-reserved-space"];
  try {
    if (statSync(layout.reserve, { throwIfNoEntry: false })?.size !== size)
      writeFileSync(layout.reserve, Buffer.alloc(size, "X"), { mode: 0o600 });
    if (size === 0 || existsSync(spareFile(layout, spareInodes))) return;
    mkdirSync(spareFolder(layout), { recursive: true });
    for (let number = 1; number <= spareInodes; number++) writeFileSync(spareFile(layout, number), "");
  } catch {
    releaseReserve(layout);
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
