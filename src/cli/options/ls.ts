// What `store ls` and `nar ls` have in common.
import { posix } from "node:path";
import { type Listing, listingToJson } from "../../formats/nar/listing.ts";
import { bytesToText } from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import { defineFlags, type FlagValues } from "../command.ts";
import type { Invocation } from "../dispatch/invocation.ts";

export const listingFlags = defineFlags({
  recursive: { short: "R", description: "List the folders below too" },
  long: { short: "l", description: "Show modes, sizes and the targets of symlinks" },
  directory: { short: "d", description: "Show a folder itself, not its entries" },
});

type ListingFlags = FlagValues<typeof listingFlags>;

export const listingJson =
  "The file's type, with size and executable, or target, or entries by name. Without --recursive each entry is empty.";

/** `path` is where `node` was found. */
export function printListing(
  node: Listing,
  path: string,
  { flags, output }: Invocation<unknown, ListingFlags>,
): void {
  if (output.wantsJson && flags.directory)
    throw new FirnError("usage", "--directory means nothing with --json");
  output.result(listingToJson(node, flags.recursive), () => {
    if (node.type !== "directory") return rows(node, posix.basename(path), flags);
    return flags.directory ? rows(node, ".", flags) : entryRows(node, ".", flags);
  });
}

function* rows(node: Listing, name: string, flags: ListingFlags): Generator<string> {
  yield flags.long ? longRow(node, name) : name;
  if (flags.recursive) yield* entryRows(node, name, flags);
}

function* entryRows(node: Listing, name: string, flags: ListingFlags): Generator<string> {
  if (node.type !== "directory") return;
  for (const [entry, child] of node.entries) yield* rows(child, `${name}/${bytesToText(entry)}`, flags);
}

function longRow(node: Listing, name: string): string {
  const row = (mode: string, size = 0): string => `${mode} ${String(size).padStart(20)} ${name}`;
  switch (node.type) {
    case "regular":
      return row(node.executable ? "-r-xr-xr-x" : "-r--r--r--", node.size);
    case "directory":
      return row("dr-xr-xr-x");
    case "symlink":
      return `${row("lrwxrwxrwx")} -> ${bytesToText(node.target)}`;
  }
}
