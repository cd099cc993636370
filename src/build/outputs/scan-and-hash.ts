// Turns what a builder left behind into store objects: canonical, scanned, rewritten and hashed.
import { chmodSync, lstatSync } from "node:fs";
import type { ContentAddress, ContentMethod } from "../../formats/content-address.ts";
import { knownPath } from "../../formats/derivation/derivation.ts";
import { type Hash, type HashAlgorithm, Hasher, hashStream } from "../../formats/hash.ts";
import { writeNar } from "../../formats/nar/write.ts";
import type { PathInfo } from "../../formats/path-info.ts";
import { ModuloHasher, ReferenceScanner, rewriteHashParts } from "../../formats/references.ts";
import { hashPartOf, nameOf, type StorePath } from "../../formats/store-path.ts";
import { canonicaliseTree } from "../../store/files/canonical.ts";
import { sortTopologically } from "../../store/closure/closure.ts";
import { unpackNar } from "../../store/files/unpack.ts";
import { type ByteStream, textToBytes } from "../../system/text/bytes.ts";
import { removeTree } from "../../system/files/disk-trees.ts";
import { type FirnError, hasCode, toFirnError } from "../../system/errors.ts";
import { diskTree } from "../../system/files/file-tree.ts";
import { buildError, rejection } from "../build-error.ts";
import type { LocalBuild } from "../local/running-build.ts";
import { withPauses } from "../../system/pause.ts";

/** An output that is ready to be moved into the store. */
export interface FinishedOutput {
  readonly name: string;
  readonly info: PathInfo;
  /** Where its files are. */
  readonly source: string;
}

/** An output as the builder made it, under scratch paths. */
interface RawOutput {
  readonly name: string;
  readonly path: StorePath;
  readonly mentions: readonly StorePath[];
  /** What it mentions, unless its references are discarded. */
  readonly references: readonly StorePath[];
  readonly source: string;
  readonly nar: { readonly hash: Hash; readonly size: number };
}

/** Maps scratch paths to final ones. */
type Renames = ReadonlyMap<StorePath, StorePath>;

/** Finishes the outputs called `names`. Each comes after those that it refers to. */
export async function finishOutputs(build: LocalBuild, names: readonly string[]): Promise<FinishedOutput[]> {
  // The builder owns this folder, and may have left it unreadable.
  chmodSync(`${build.stagingFolder}/store`, 0o700);
  const raw: RawOutput[] = [];
  for (const name of names) raw.push(await inspect(build, name));

  const renames = new Map([...build.existing].map(([name, path]) => [build.scratch.get(name)!, path]));
  const finished: FinishedOutput[] = [];
  for (const output of inReferenceOrder(build, raw)) {
    const contentAddress = await addressOf(build, output, renames);
    const path = finalPathOf(build, output, contentAddress, renames);
    renames.set(output.path, path);
    const { source, nar } = await applyRenames(build, output, renames);
    const references = output.references.map((reference) => renames.get(reference) ?? reference).sort();
    const origin = { deriver: build.drvPath, ultimate: true, signatures: [] };
    const info = { path, narHash: nar.hash, narSize: nar.size, references, contentAddress, ...origin };
    finished.push({ name: output.name, info, source });
  }
  return finished;
}

async function inspect(build: LocalBuild, name: string): Promise<RawOutput> {
  const path = build.scratch.get(name)!;
  const source = `${build.outputFolder}/${path}`;
  const stats = lstatSync(source, { throwIfNoEntry: false });
  if (!stats) {
    const reason = `the builder failed to produce the output '${name}' at '${build.store.directory.print(path)}'`;
    throw buildError(build, "build-failed", reason, {
      hint: `it must create the file or folder $${name}`,
      details: rejection,
    });
  }
  try {
    canonicaliseTree(source);
  } catch (error) {
    throw rejected(build, name, toFirnError(error).message);
  }
  const scanner = new ReferenceScanner([...build.inputClosure, ...build.scratch.values()]);
  const hasher = new Hasher("sha256");
  for await (const chunk of narOf(source, build)) {
    scanner.update(chunk);
    hasher.update(chunk);
  }
  const mentions = scanner.references();
  const references = build.options.discardReferences.has(name) ? [] : mentions;
  return { name, path, source, mentions, references, nar: { hash: hasher.digest(), size: hasher.size } };
}

function inReferenceOrder(build: LocalBuild, outputs: readonly RawOutput[]): RawOutput[] {
  try {
    return sortTopologically(outputs);
  } catch (error) {
    if (!hasCode(error, "reference-cycle")) throw error;
    throw buildError(build, "build-failed", `a cycle was detected among its outputs: ${error.message}`, {
      hint: "move the files that mention each other into one output",
      details: rejection,
    });
  }
}

/** Undefined for an input-addressed output. */
async function addressOf(
  build: LocalBuild,
  raw: RawOutput,
  renames: Renames,
): Promise<ContentAddress | undefined> {
  const output = build.derivation.outputs.get(raw.name)!;
  if (output.kind === "input-addressed" || output.kind === "deferred") return undefined;
  if (output.kind !== "fixed") return hashContents(build, raw, output.method, output.algorithm, renames);

  const [reference] = raw.references;
  if (reference) {
    const shown = build.store.directory.print(reference);
    throw rejected(
      build,
      raw.name,
      `a fixed output is not allowed to refer to other store paths, such as '${shown}'`,
    );
  }
  return hashContents(build, raw, output.address.method, output.address.hash.algorithm, renames);
}

async function hashContents(
  build: LocalBuild,
  raw: RawOutput,
  method: ContentMethod,
  algorithm: HashAlgorithm,
  renames: Renames,
): Promise<ContentAddress> {
  const file = textToBytes(raw.source);
  const status = diskTree.stat(file)!;
  if (method !== "nar" && (status.type !== "regular" || status.executable)) {
    const hint = 'to hash a folder or an executable, set outputHashMode = "recursive"';
    throw rejected(build, raw.name, "a flat output must be a non-executable regular file", hint);
  }
  if (method === "nar" && algorithm === "sha256" && raw.mentions.length === 0)
    return { method, hash: raw.nar.hash };

  const siblings = hashRewritesOf(raw, renames);
  siblings.delete(hashPartOf(raw.path));
  const contents =
    method === "nar" ? narOf(raw.source, build) : withPauses(diskTree.read(file), build.context.signal);
  const hasher = new ModuloHasher(algorithm, hashPartOf(raw.path));
  for await (const chunk of rewriteHashParts(contents, siblings)) hasher.update(chunk);
  return { method, hash: hasher.digest() };
}

function finalPathOf(
  build: LocalBuild,
  raw: RawOutput,
  address: ContentAddress | undefined,
  renames: Renames,
): StorePath {
  if (!address) return knownPath(build.derivation.outputs.get(raw.name)!)!;
  const others = raw.references.filter((path) => path !== raw.path).map((path) => renames.get(path) ?? path);
  const refersToSelf = others.length < raw.references.length;
  return build.store.directory.contentPath(nameOf(raw.path), address, others, refersToSelf);
}

async function applyRenames(
  build: LocalBuild,
  raw: RawOutput,
  renames: Renames,
): Promise<Pick<RawOutput, "source" | "nar">> {
  const rewrites = hashRewritesOf(raw, renames);
  if (rewrites.size === 0) return raw;
  const source = `${build.stagingFolder}/${raw.path}`;
  await unpackNar(rewriteHashParts(narOf(raw.source, build), rewrites), source, { canonical: true });
  removeTree(raw.source);
  return { source, nar: await hashStream("sha256", narOf(source, build)) };
}

function hashRewritesOf(raw: RawOutput, renames: Renames): Map<string, string> {
  const needed = [...renames].filter(([from, to]) => from !== to && raw.mentions.includes(from));
  return new Map(needed.map(([from, to]) => [hashPartOf(from), hashPartOf(to)]));
}

function narOf(source: string, { context }: LocalBuild): ByteStream {
  return withPauses(writeNar(diskTree, textToBytes(source)), context.signal);
}

function rejected(build: LocalBuild, name: string, reason: string, hint?: string): FirnError {
  return buildError(build, "build-failed", `its output '${name}' is rejected: ${reason}`, {
    hint,
    details: rejection,
  });
}
