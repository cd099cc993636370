import { pathsOf } from "../../../formats/derived-path.ts";
import { printHash } from "../../../formats/hash.ts";
import type { PathInfo } from "../../../formats/path-info.ts";
import { isDerivationPath, type StorePath } from "../../../formats/store-path.ts";
import { closureOf, queryClosure, queryInOrder, referrersClosure } from "../../../store/closure/closure.ts";
import { knownOutputPaths, readDerivation } from "../../../store/derivations.ts";
import { requireCapability, requirePathInfo, type Store } from "../../../store/store.ts";
import { bytesToText, textToBytes } from "../../../system/text/bytes.ts";
import { FirnError } from "../../../system/errors.ts";
import { dotLines, graphmlLines, treeLines } from "./query-graphs.ts";
import { queryFlags } from "./flags.ts";
import { oneOf, type Operation, storeArguments, type StoreInvocation } from "./operation.ts";

type Kind = keyof typeof queryFlags;
type Question = (store: Store, paths: StorePath[], invocation: StoreInvocation) => Promise<Iterable<string>>;

const kinds = Object.keys(queryFlags) as Kind[];

const questions: Readonly<Record<Kind, Question>> = {
  outputs: async (store, paths) => print(store, paths),
  resolve: async (store, paths) => print(store, paths),
  requisites: async (store, paths, { flags }) =>
    print(store, await closureOf(store, paths, { outputs: flags["include-outputs"] })),
  references: (store, paths) =>
    gather(store, paths, async (path) => (await requirePathInfo(store, path)).references),
  referrers: (store, paths) =>
    gather(store, paths, (path) => requireCapability(store, "index").referrers(path)),
  "referrers-closure": async (store, paths) => inOrder(store, await referrersClosure(store, paths)),
  "valid-derivers": (store, paths) =>
    gather(store, paths, (path) => requireCapability(store, "index").derivers(path)),
  deriver: (store, paths) =>
    describe(store, paths, ({ deriver }) => (deriver ? store.directory.print(deriver) : "unknown-deriver")),
  hash: (store, paths) => describe(store, paths, ({ narHash }) => printHash(narHash, "nix32")),
  size: (store, paths) => describe(store, paths, ({ narSize }) => String(narSize)),
  binding: (store, paths, { flags }) =>
    describe(store, paths, (info) => bindingOf(store, info, flags.binding!)),
  tree: async (store, paths) => treeLines(paths, await queryClosure(store, paths), store.directory),
  graph: async (store, paths) => dotLines(await queryClosure(store, paths)),
  graphml: async (store, paths) => graphmlLines(await queryClosure(store, paths)),
  async roots(store, paths, { context }) {
    const { rootsKeeping } = await import("../../../store/collector/why-alive.ts");
    const roots = await rootsKeeping(store, paths, context.settings);
    return roots.map(({ holder, path }) => `${holder} -> ${store.directory.print(path)}`);
  },
};

export const query: Operation = {
  flags: [...kinds, "use-output", "force-realise", "include-outputs"],
  async run(invocation) {
    const { flags, output } = invocation;
    const kind = oneOf(kinds, invocation) ?? "outputs";
    const { store, paths } = await storeArguments(invocation);
    const subjects: StorePath[] = [];
    for (const path of paths) {
      const outputs = await outputsOf(store, path, invocation, kind === "outputs" || flags["use-output"]);
      subjects.push(...(outputs?.sort() ?? [path]));
    }
    const lines = [...(await questions[kind](store, subjects, invocation))];
    // A variable's value is data, which must come out as it is.
    if (kind === "binding") output.raw(lines.map((line) => `${line}\n`).join(""));
    else output.lines(lines);
  },
};

/** Realises the path if that was asked for. Undefined unless its outputs are `wanted` and it has any. */
async function outputsOf(
  store: Store,
  path: StorePath,
  { flags, context }: StoreInvocation,
  wanted: boolean,
): Promise<StorePath[] | undefined> {
  if (flags["force-realise"]) {
    const [{ realise }, { classicTarget }] = await Promise.all([
      import("../../../build/realise.ts"),
      import("./builds.ts"),
    ]);
    const built = await realise(store, [classicTarget(path)], context);
    return wanted ? built.flatMap(pathsOf) : undefined;
  }
  if (!wanted || !isDerivationPath(path)) return undefined;
  const derivation = await readDerivation(store, path);
  const known = knownOutputPaths(derivation);
  if (known.size === derivation.outputs.size) return [...known.values()];
  throw new FirnError(
    "usage",
    `the outputs of '${store.directory.print(path)}' are known only once it is built`,
    {
      hint: "add --force-realise",
    },
  );
}

async function bindingOf(store: Store, { path, deriver }: PathInfo, name: string): Promise<string> {
  const drvPath = isDerivationPath(path) ? path : deriver;
  if (!drvPath)
    throw new FirnError("path-not-valid", `the deriver of '${store.directory.print(path)}' is not known`);
  const value = (await readDerivation(store, drvPath)).env.get(textToBytes(name));
  if (value !== undefined) return bytesToText(value);
  throw new FirnError(
    "missing-attribute",
    `the derivation '${store.directory.print(drvPath)}' has no variable '${name}'`,
  );
}

function describe(
  store: Store,
  paths: StorePath[],
  line: (info: PathInfo) => string | Promise<string>,
): Promise<string[]> {
  return Promise.all(paths.map(async (path) => line(await requirePathInfo(store, path))));
}

async function gather(
  store: Store,
  paths: StorePath[],
  related: (path: StorePath) => Promise<readonly StorePath[]>,
): Promise<string[]> {
  return inOrder(store, (await Promise.all(paths.map(related))).flat());
}

async function inOrder(store: Store, paths: Iterable<StorePath>): Promise<string[]> {
  return print(
    store,
    (await queryInOrder(store, paths)).map(({ path }) => path),
  );
}

function print({ directory }: Store, paths: readonly StorePath[]): string[] {
  return paths.map((path) => directory.print(path));
}
