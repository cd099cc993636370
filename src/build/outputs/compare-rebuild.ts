// `--rebuild`: compares new outputs with those in the store, and names the files that differ.
import { hashStream, sameHash } from "../../formats/hash.ts";
import { writeNar } from "../../formats/nar/write.ts";
import { physicalPath, requirePathInfo } from "../../store/store.ts";
import { unpackNar } from "../../store/files/unpack.ts";
import { type ByteString, bytesToText, textToBytes } from "../../system/text/bytes.ts";
import { removeTree, walkTree } from "../../system/files/disk-trees.ts";
import { FirnError } from "../../system/errors.ts";
import { diskTree } from "../../system/files/file-tree.ts";
import type { LocalBuild } from "../local/running-build.ts";
import type { FinishedOutput } from "./scan-and-hash.ts";

const mostFilesShown = 20;

/** Throws at the first output that is not the same as before. */
export async function compareOutputs(build: LocalBuild, finished: readonly FinishedOutput[]): Promise<void> {
  const { store, context, existing } = build;
  for (const { name, info, source } of finished) {
    const path = existing.get(name);
    if (!path || sameHash((await requirePathInfo(store, path)).narHash, info.narHash)) continue;

    const [drvPath, shown] = [store.directory.print(build.drvPath), store.directory.print(path)];
    const files = (await differingFiles(physicalPath(store, path), source)).map((file) => shown + file);
    const lines = files.slice(0, mostFilesShown);
    if (files.length > lines.length) lines.push(`and ${files.length - lines.length} more`);

    let hint = "to compare the two, keep the new one with --keep-failed";
    if (context.settings["keep-failed"]) {
      const copy = `${physicalPath(store, path)}.check`;
      removeTree(copy);
      await unpackNar(writeNar(diskTree, textToBytes(source)), copy, { canonical: true });
      hint = `the new output is kept at '${copy}'`;
    }
    const message = `derivation '${drvPath}' may not be deterministic: output '${shown}' differs in`;
    throw new FirnError("not-reproducible", [message, ...lines].join("\n  "), {
      hint,
      details: { drvPath, path: shown, files },
    });
  }
}

/** Each is "" for the root, or starts with a slash. */
async function differingFiles(before: string, after: string): Promise<string[]> {
  const [old, fresh] = [await fingerprints(before), await fingerprints(after)];
  const files = new Set([...old.keys(), ...fresh.keys()]);
  return [...files].filter((file) => old.get(file) !== fresh.get(file)).sort();
}

async function fingerprints(folder: string): Promise<Map<string, string>> {
  const root = textToBytes(folder);
  const found = new Map<string, string>();
  for (const { path, type } of walkTree(root)) {
    const isLeaf = type === "regular" || type === "symlink";
    const fingerprint = isLeaf ? (await hashStream("sha256", writeNar(diskTree, path))).hash.hex : type;
    found.set(bytesToText(path.slice(root.length) as ByteString), fingerprint);
  }
  return found;
}
