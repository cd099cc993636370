import { type BuiltPath, type DerivedPath, pathsOf } from "../../formats/derived-path.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { buildTargets, evaluateInstallables } from "../../packages/installables/build.ts";
import type { Workspace } from "../../packages/workspace.ts";
import { knownOutputPaths, readDerivation } from "../../store/derivations.ts";
import type { Store } from "../../store/store.ts";
import type { Json } from "../../system/text/json.ts";
import { defineCommand } from "../command.ts";
import {
  installableFlags,
  installablesArgument,
  installableTexts,
  openResolver,
} from "../options/installables.ts";
import { linkFlags, makeLinks } from "../options/out-link.ts";
import { pointProfile } from "../options/set-profile.ts";

export default defineCommand({
  summary: "Build or download packages",
  description:
    "Makes the packages present in the store, from a cache where one has them, and links ./result to the first. The collector keeps a package for as long as its link exists.",
  args: { installables: installablesArgument },
  flags: {
    ...linkFlags,
    "print-out-paths": { description: "Print the store paths" },
    "dry-run": { description: "Only say what would be built and downloaded" },
    rebuild: { description: "Build again, and compare with what is in the store" },
    profile: {
      value: "path",
      complete: "file",
      description: "Make the result a new generation of this profile",
    },
    ...installableFlags,
  },
  json: "A list with, for each installable, {drvPath, outputs: {NAME: PATH}}, or just the path if it is no derivation.",
  examples: [
    { description: "Build the flake in this folder", command: "firn build" },
    {
      description: "Build an attribute of a file, and watch its log",
      command: "firn build --file release.nix hello -L",
    },
    {
      description: "Get a tool's path in a script",
      command: "firn build esbuild --no-link --print-out-paths",
    },
  ],
  async run(invocation) {
    const { flags, output } = invocation;
    const texts = installableTexts(invocation);
    const resolver = await openResolver(invocation);
    const { workspace } = resolver;
    const { store } = workspace;
    const installables = flags.stdin && texts.length === 0 ? [] : await resolver.resolveAll(texts);
    const targets = await evaluateInstallables(installables, workspace);
    if (flags["dry-run"])
      return output.result(
        await dryRun(
          targets.map(({ path }) => path),
          workspace,
        ),
      );

    const results = await buildTargets(
      targets,
      workspace,
      flags.repair ? "repair" : flags.rebuild ? "check" : "normal",
    );
    const paths = results.flatMap(({ built }) => pathsOf(built));
    await makeLinks(results, invocation.given, workspace);
    if (flags.profile !== undefined) await pointProfile(flags.profile, paths, store, invocation);
    output.result(
      results.map(({ built }) => builtJson(built, store)),
      () => (flags["print-out-paths"] ? paths.map((path) => store.directory.print(path)) : []),
    );
  },
});

async function dryRun(paths: readonly DerivedPath[], workspace: Workspace): Promise<Json> {
  const { store, evalStore } = workspace;
  await (await import("../../packages/installables/build.ts")).announcePaths(paths, workspace);
  return Promise.all(
    paths.map(async (target) => {
      if (target.kind === "opaque") return builtJson(target, store);
      const derivation = await readDerivation(evalStore, target.drvPath);
      const known = knownOutputPaths(derivation);
      const names = target.outputs === "all" ? [...derivation.outputs.keys()] : target.outputs;
      return outputsJson(
        target.drvPath,
        names.map((name) => [name, known.get(name)]),
        store,
      );
    }),
  );
}

function builtJson(built: BuiltPath, store: Store): Json {
  return built.kind === "opaque"
    ? store.directory.print(built.path)
    : outputsJson(built.drvPath, [...built.outputs], store);
}

function outputsJson(
  drvPath: StorePath,
  outputs: readonly (readonly [string, StorePath | undefined])[],
  { directory }: Store,
): Json {
  return {
    drvPath: directory.print(drvPath),
    outputs: Object.fromEntries(outputs.map(([name, path]) => [name, path ? directory.print(path) : null])),
  };
}
