// Runs the install scripts that the user has allowed, as a build.
import { realise } from "../../../build/realise.ts";
import type { Derivation } from "../../../formats/derivation/derivation.ts";
import { withOutputPaths } from "../../../formats/derivation/resolve.ts";
import { pathsOf } from "../../../formats/derived-path.ts";
import type { StorePath } from "../../../formats/store-path.ts";
import { writeDerivation } from "../../../store/write-derivation.ts";
import type { Store } from "../../../store/store.ts";
import { type Context, withSettings } from "../../../system/context.ts";
import { FirnError, hasCode } from "../../../system/errors.ts";
import { textToBytes } from "../../../system/text/bytes.ts";
import { listOf } from "../../../system/text/suggestions.ts";
import type { SelectedRecipe } from "../recipe.ts";

type ScriptedRecipe = SelectedRecipe & Required<Pick<SelectedRecipe, "scripts">>;

/** Node needs the host's libraries, and an add-on the host's compiler. */
const systemPaths = ["/bin", "/sbin", "/lib", "/lib64", "/usr", "/etc/alternatives", "/etc/ld.so.cache"];

/** Only the named packages are rebuilt. node-gyp finds Node's headers beside Node, so it needs no download. */
const builder = `
  cp -RP "$modules" "$out"
  chmod -R u+w "$out"
  cd "$out/lib"
  export HOME="$TMPDIR" npm_config_nodedir="$(node -p 'path.resolve(process.execPath, "../..")')"
  export npm_config_dangerously_allow_all_scripts=true npm_config_update_notifier=false
  npm rebuild --prefix . --foreground-scripts -- $scripts
`;

/** Gives the modules as the scripts leave them. The path depends on what goes in, not on what they do. */
export async function runScripts(
  modules: StorePath,
  recipe: ScriptedRecipe,
  store: Store,
  context: Context,
): Promise<StorePath> {
  const drvPath = await writeDerivation(store, derivationOf(modules, recipe, store));
  context.events.notice(`running the install script of ${listOf(recipe.scripts.packages)}`);
  const readable = [...context.settings["sandbox-read-only-paths"], ...systemPaths];
  const seeingSystem = withSettings(context, { "sandbox-read-only-paths": readable });
  try {
    return (await realise(store, [{ kind: "built", drvPath, outputs: "all" }], seeingSystem)).flatMap(
      pathsOf,
    )[0]!;
  } catch (error) {
    if (!hasCode(error, "build-failed")) throw error;
    throw new FirnError(
      error.code,
      `the install script of ${listOf(recipe.scripts.packages)} failed: ${error.message}`,
      {
        ...error.toRecord(),
        hint:
          context.settings.sandbox === "false"
            ? error.hint
            : "the sandbox has no network; if the script must download, add '--option sandbox false'",
      },
    );
  }
}

function derivationOf(modules: StorePath, recipe: ScriptedRecipe, { directory }: Store): Derivation {
  const { node, scripts, system } = recipe;
  if (!node) throw new FirnError("unsupported", `the install scripts of ${recipe.subject} need a Node`);
  const name = `${recipe.name}-built`;
  const variables = {
    name,
    out: "",
    modules: directory.print(modules),
    scripts: scripts.packages.join(" "),
    PATH: `${directory.print(node)}/bin:${directory.print(scripts.npm)}/bin:/usr/local/bin:/usr/bin:/bin`,
    preferLocalBuild: "1",
    allowSubstitutes: "",
  };
  const derivation: Derivation = {
    name,
    outputs: new Map([["out", { kind: "deferred" }]]),
    inputDerivations: new Map(),
    inputSources: new Set([modules, node, scripts.npm]),
    system: textToBytes(system),
    builder: textToBytes("/bin/sh"),
    args: ["-efc", builder].map(textToBytes),
    env: new Map(Object.entries(variables).map(([key, value]) => [textToBytes(key), textToBytes(value)])),
  };
  return withOutputPaths(derivation, directory);
}
