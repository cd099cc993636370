import { symlinkSync } from "node:fs";
import { logicalTree } from "../../store/rootless/logical-tree.ts";
import { splitWords } from "../../system/files/text-file.ts";
import { type PackageToMerge, mergePackages, writeLinkTree } from "../merge-packages.ts";
import type { BuiltinCall } from "./call.ts";

/** Merges the packages in `derivations`, and links `manifest` beside them. */
export function buildenv(call: BuiltinCall): void {
  const tree = mergePackages(activePackages(call), logicalTree(call.build.store), call.context.events);
  writeLinkTree(tree, call.out);
  symlinkSync(call.attribute("manifest"), `${call.out}/manifest.nix`);
}

/** Each package is listed as: whether it is active, its priority, the number of its paths, and those. */
function activePackages(call: BuiltinCall): PackageToMerge[] {
  const words = splitWords(call.attribute("derivations"));
  const packages: PackageToMerge[] = [];
  for (let at = 0; at < words.length;) {
    const [active, priority, count] = [words[at++], Number(words[at++]), Number(words[at++])];
    if (!Number.isInteger(priority) || !Number.isInteger(count) || count < 0 || at + count > words.length) {
      throw call.invalid("cannot read the attribute 'derivations'");
    }
    const paths = words.slice(at, (at += count));
    if (active !== "false") packages.push(...paths.map((path) => ({ path: call.input(path), priority })));
  }
  return packages;
}
