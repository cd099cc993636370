// The arguments and flags of the commands that work on a set of store paths.
import { type BuiltPath, pathsOf } from "../../formats/derived-path.ts";
import { isDerivationPath, type StorePath } from "../../formats/store-path.ts";
import { pathInstallable } from "../../packages/installables/store-paths.ts";
import { closureOf } from "../../store/closure/closure.ts";
import { requireCapability, requirePathInfo, type Store } from "../../store/store.ts";
import { FirnError } from "../../system/errors.ts";
import { defineFlags, type FlagValues } from "../command.ts";
import type { Invocation } from "../dispatch/invocation.ts";
import { installableFlags, installableTexts, openResolver, sourceFlags } from "./installables.ts";

const derivation = { description: "Work on derivations, not on their outputs" } as const;

export const storePathFlags = defineFlags({
  ...installableFlags,
  derivation,
  all: { description: "Work on every path in the store" },
  recursive: { short: "r", description: "Work on the closure of the paths" },
});

/** For commands whose every argument is one path. */
export const singlePathFlags = defineFlags({ ...sourceFlags, derivation });

type PathInvocation = Invocation<unknown, FlagValues<typeof singlePathFlags>>;
type PathsInvocation<Flags> = Invocation<{ installables: readonly string[] }, Flags>;
type PathsFlags = FlagValues<typeof storePathFlags>;

export interface Selecting {
  /** Build or download what the store lacks. Without this, the paths need not be valid. */
  readonly build?: boolean;
}

/** The paths that the command line selects. With `--recursive`, each comes after its references. */
export async function selectStorePaths(
  invocation: PathsInvocation<PathsFlags>,
  options?: Selecting,
): Promise<StorePath[]> {
  const paths = new Set((await selectBuiltPaths(invocation, options)).flatMap(pathsOf));
  return invocation.flags.recursive ? closureOf(await invocation.resources.store(), paths) : [...paths];
}

/** What each installable stands for, or with `--all`, every path. */
export async function selectBuiltPaths(
  invocation: PathsInvocation<Omit<PathsFlags, "recursive">>,
  options?: Selecting,
): Promise<BuiltPath[]> {
  const { flags, resources } = invocation;
  const texts = installableTexts(invocation);
  if (!flags.all) return flags.stdin && texts.length === 0 ? [] : builtPathsOf(texts, invocation, options);
  if (texts.length > 0) throw new FirnError("usage", "--all takes no installables");
  return (await requireCapability(await resources.store(), "index").allPaths()).sort().map(opaque);
}

/** The one path that an argument stands for. */
export async function singleStorePath(
  text: string,
  invocation: PathInvocation,
  options?: Selecting,
): Promise<StorePath> {
  const [path, ...others] = (await builtPathsOf([text], invocation, options)).flatMap(pathsOf);
  if (path && others.length === 0) return path;
  throw new FirnError(
    "invalid-installable",
    `'${text}' stands for ${others.length + 1} store paths, not one`,
    {
      hint: `choose an output, as in '${text}^out'`,
    },
  );
}

/** The store that derivations are written to. Asking a cache about a package must not upload them. */
export async function evalStoreUri({ flags, resources }: PathInvocation): Promise<string | undefined> {
  return flags["eval-store"] ?? (canBuild(await resources.store()) ? undefined : "auto");
}

/** What each of some installables stands for. */
export async function builtPathsOf(
  texts: readonly string[],
  invocation: PathInvocation,
  options: Selecting = {},
): Promise<BuiltPath[]> {
  const { flags, resources } = invocation;
  const store = await resources.store();
  const build = options.build && canBuild(store);
  // Plain store paths cost no evaluator.
  const plain = plainPaths(texts, store, invocation);
  if (plain && flags.derivation) return Promise.all(plain.map((path) => derivationOf(path, store)));
  if (plain && (!build || (await store.queryValidPaths(plain)).size === new Set(plain).size))
    return plain.map(opaque);

  const { buildTargets, evaluateInstallables } = await import("../../packages/installables/build.ts");
  const resolver = await openResolver({
    ...invocation,
    flags: { ...flags, "eval-store": await evalStoreUri(invocation) },
  });
  const { workspace } = resolver;
  const targets = await evaluateInstallables(await resolver.resolveAll(texts), workspace);
  if (flags.derivation) {
    return Promise.all(
      targets.map(({ path }) => derivationOf(path.kind === "built" ? path.drvPath : path.path, store)),
    );
  }
  if (build) return (await buildTargets(targets, workspace)).map(({ built }) => built);
  const { locateOutputs } = await import("../../build/locate-outputs.ts");
  return Promise.all(targets.map(({ path }) => locateOutputs(path, store, workspace.evalStore)));
}

function plainPaths(
  texts: readonly string[],
  store: Store,
  { flags, context }: PathInvocation,
): StorePath[] | undefined {
  if ((flags.file ?? flags.expr) !== undefined || texts.length === 0) return undefined;
  const targets = texts.map((text) => pathInstallable(text, store, context.cwd)?.target);
  return targets.every((target) => target?.kind === "opaque") ? targets.map(({ path }) => path) : undefined;
}

async function derivationOf(path: StorePath, store: Store): Promise<BuiltPath> {
  const deriver = isDerivationPath(path) ? path : (await requirePathInfo(store, path)).deriver;
  if (deriver) return opaque(deriver);
  throw new FirnError("invalid-installable", `'${store.directory.print(path)}' has no known deriver`);
}

function canBuild(store: Store): boolean {
  return store.direct !== undefined || store.builder !== undefined;
}

function opaque(path: StorePath): BuiltPath {
  return { kind: "opaque", path };
}
