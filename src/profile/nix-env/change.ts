// Profiles as nix-env keeps them. For the same packages, their trees have the same paths as Nix's.
import { realise } from "../../build/realise.ts";
import type { Derivation } from "../../formats/derivation/derivation.ts";
import { outputHashOf } from "../../formats/derivation/modulo.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { addText } from "../../store/files/add.ts";
import { writeDerivation } from "../../store/write-derivation.ts";
import type { Store } from "../../store/store.ts";
import { type ByteString, textToBytes } from "../../system/text/bytes.ts";
import type { Context } from "../../system/context.ts";
import { Events } from "../../system/events.ts";
import { type ClassicElement, modernManifest, printClassicManifest, priorityOf } from "./manifest.ts";
import { type CommitOptions, reuseOrAddGeneration } from "../generations/make-generation.ts";
import { withProfileLock } from "../generations/generations.ts";
import { defaultPriority } from "../manifest/manifest.ts";
import { mendProfile } from "../moved-folders/repair-links.ts";
import type { Profile } from "../profile.ts";
import { readClassicManifest } from "../manifest/read.ts";
import { mergeElements, parseProfilePath } from "../symlink-tree.ts";

const treeName = "user-environment";

/** Applies `edit` to what is installed once the lock is held. The packages that it adds must be valid and rooted. */
export async function changeClassicProfile(
  store: Store,
  profile: Profile,
  context: Context,
  options: CommitOptions,
  edit: (installed: readonly ClassicElement[]) => readonly ClassicElement[],
): Promise<void> {
  if (!options.dryRun) await mendProfile(store, profile, context);
  return withProfileLock(profile, context, options, async () => {
    const elements = edit(await readClassicManifest(profile, () => store));
    if (options.dryRun) return;
    // The builder would find a clash too, but could not name the packages.
    mergeElements(store, modernManifest(elements), { ...context, events: new Events() });
    await reuseOrAddGeneration(
      store,
      profile,
      await buildTree(store, elements, context),
      context,
      options.command,
    );
  });
}

async function buildTree(
  store: Store,
  given: readonly ClassicElement[],
  context: Context,
): Promise<StorePath> {
  const keepDerivations = context.settings["keep-env-derivations"];
  const elements = given.map((element) => (keepDerivations ? element : { ...element, drvPath: undefined }));
  const references = elements
    .flatMap(({ outputs, drvPath }) => [...Object.values(outputs), ...(drvPath ? [drvPath] : [])])
    .map((path) => parseProfilePath(store, path));
  const manifest = await addText(
    store,
    "env-manifest.nix",
    textToBytes(printClassicManifest(elements)),
    references,
  );

  const draft = treeDerivation(store, elements, manifest.path);
  const path = store.directory.outputPath(
    treeName,
    "out",
    outputHashOf(draft, store.directory, () => ({ kind: "deferred" }))!,
  );
  const drvPath = await writeDerivation(store, treeDerivation(store, elements, manifest.path, path));
  await realise(store, [{ kind: "built", drvPath, outputs: "all" }], context);
  return path;
}

/** Without `path`, it is the draft from which the output's path is computed. */
function treeDerivation(
  { directory }: Store,
  elements: readonly ClassicElement[],
  manifest: StorePath,
  path?: StorePath,
): Derivation {
  const words = elements.flatMap((element) => {
    const outputs = Object.keys(element.outputs)
      .sort()
      .map((name) => element.outputs[name]);
    // Nix turns the Boolean true into "1".
    const active = element.meta.active === true ? "1" : (element.meta.active ?? "true");
    return [active, priorityOf(element, defaultPriority), outputs.length, ...outputs];
  });
  const [system, builder] = [textToBytes("builtin"), textToBytes("builtin:buildenv")];
  const env = {
    name: treeName,
    system,
    builder,
    manifest: directory.print(manifest),
    derivations: words.join(" "),
    preferLocalBuild: "1",
    allowSubstitutes: "",
    out: path ? directory.print(path) : "",
  };
  return {
    name: treeName,
    outputs: new Map([["out", path ? { kind: "input-addressed", path } : { kind: "deferred" }]]),
    inputDerivations: new Map(),
    inputSources: new Set([manifest]),
    system,
    builder,
    args: [],
    env: new Map(Object.entries(env).map(([name, value]) => [name as ByteString, textToBytes(value)])),
  };
}
