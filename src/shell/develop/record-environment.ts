// Finds out what a derivation's build environment is, and keeps that in the store as one JSON file.
import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { realise } from "../../build/realise.ts";
import type { Derivation, DerivationOutput } from "../../formats/derivation/derivation.ts";
import { withOutputPaths } from "../../formats/derivation/resolve.ts";
import { type DerivedPath, pathsOf } from "../../formats/derived-path.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { addText } from "../../store/files/add.ts";
import { queryInputHashes, readDerivation } from "../../store/derivations.ts";
import { writeDerivation } from "../../store/write-derivation.ts";
import { resolveLinks } from "../../store/rootless/private-root.ts";
import { physicalPath, type Store } from "../../store/store.ts";
import { type ByteString, bytesToText, textToBytes } from "../../system/text/bytes.ts";
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import { sortedJson } from "../../system/text/json.ts";
import { splitWords } from "../../system/files/text-file.ts";
import { dumpScript, parseDump } from "./dump-script.ts";
import { type BuildEnvironment, parseEnvironment } from "./build-environment.ts";

export interface RecordedEnvironment {
  /** Refers to all that the environment needs, so a root on it keeps the shell working. */
  readonly path: StorePath;
  readonly environment: BuildEnvironment;
}

/** Reads a recorded environment, such as the one that a profile of `develop` points to. */
export function readEnvironment(store: Store, path: StorePath): RecordedEnvironment {
  const environment = parseEnvironment(readFileSync(physicalPath(store, path)), store.directory.print(path));
  return { path, environment };
}

/** Builds a derivation's dependencies, but not the derivation. */
export async function recordEnvironment(
  store: Store,
  drvPath: StorePath,
  context: Context,
): Promise<RecordedEnvironment> {
  const derivation = await readDerivation(store, drvPath);
  const { environment, references } = await (isPlainShell(derivation) ? describe : dump)(
    store,
    derivation,
    context,
  );
  const { path } = await addText(
    store,
    `${derivation.name}-env`,
    textToBytes(sortedJson(environment)),
    references,
  );
  return { path, environment };
}

interface Finding {
  readonly environment: BuildEnvironment;
  readonly references: readonly StorePath[];
}

async function dump(store: Store, derivation: Derivation, context: Context): Promise<Finding> {
  const drvPath = await writeDerivation(store, await dumpingDerivation(store, derivation));
  const references = (await realise(store, [{ kind: "built", drvPath, outputs: "all" }], context)).flatMap(
    pathsOf,
  );
  const written = references.map((output) => readFileSync(physicalPath(store, output), "utf8")).join("");
  return { environment: parseDump(written), references };
}

/** All that a derivation needs before it can be built. */
export function inputsOf({ inputSources, inputDerivations }: Derivation): DerivedPath[] {
  return [
    ...[...inputSources].map((path): DerivedPath => ({ kind: "opaque", path })),
    ...[...inputDerivations].map(([drvPath, outputs]): DerivedPath => ({
      kind: "built",
      drvPath,
      outputs: [...outputs],
    })),
  ];
}

/** Whether this is a tree of links, as firnpkgs' `mkShell` makes: its shell needs no builder. */
function isPlainShell({ builder }: Derivation): boolean {
  return builder === "builtin:buildenv";
}

const builderAttributes = splitWords("allowSubstitutes builder derivations manifest out preferLocalBuild");

async function describe(store: Store, derivation: Derivation, context: Context): Promise<Finding> {
  const attributes = new Map(
    [...derivation.env].map(([name, value]) => [bytesToText(name), bytesToText(value)]),
  );
  const packages = splitWords(attributes.get("derivations") ?? "").filter((word) =>
    store.directory.contains(word),
  );
  for (const name of builderAttributes) attributes.delete(name);
  const references = (await realise(store, inputsOf(derivation), context)).flatMap(pathsOf);
  attributes.set("IN_NIX_SHELL", "impure").set("PATH", packages.map((path) => `${path}/bin`).join(":"));
  // Shells look there for completions.
  const data = packages.map((path) => `${path}/share`).filter((folder) => resolveLinks(store, folder));
  if (data.length > 0)
    attributes.set("XDG_DATA_DIRS", [...data, attributes.get("XDG_DATA_DIRS")].filter(Boolean).join(":"));
  const variables = [...attributes].map(([name, value]) => [name, { type: "exported", value }] as const);
  return { environment: { variables: Object.fromEntries(variables), bashFunctions: {} }, references };
}

const outputChecks = splitWords(
  "allowedReferences allowedRequisites disallowedReferences disallowedRequisites",
);

/** The same inputs and variables, with a script that stops after stdenv's set-up. */
async function dumpingDerivation(store: Store, original: Derivation): Promise<Derivation> {
  if (basename(original.builder) !== "bash") {
    throw new FirnError(
      "unsupported",
      `'${original.name}' has no development shell: its builder is not bash`,
      {
        hint: "use 'firn shell' to get a package's programs on the PATH",
      },
    );
  }
  const { path: script } = await addText(store, "dump-environment.sh", textToBytes(dumpScript));
  const name = `${original.name}-env`;
  const env = new Map(original.env).set(textToBytes("name"), textToBytes(name));
  // The dump refers to every input, which the checks of the real outputs may forbid.
  for (const check of outputChecks) env.delete(check as ByteString);
  const structured = env.get("__json" as ByteString);
  if (structured?.includes('"outputChecks"')) {
    const { outputChecks: _checks, ...others } = JSON.parse(structured) as Record<string, unknown>;
    env.set("__json" as ByteString, JSON.stringify(others) as ByteString);
  }
  const outputs = [...original.outputs].map(([output, kind]): [string, DerivationOutput] => [
    output,
    "path" in kind ? { kind: "deferred" } : kind,
  ]);
  const inputHashes = await queryInputHashes(store, original);
  const dumping = {
    ...original,
    name,
    env,
    outputs: new Map(outputs),
    args: [textToBytes(store.directory.print(script))],
    inputSources: new Set([...original.inputSources, script]),
  };
  return withOutputPaths(dumping, store.directory, (input) => inputHashes.get(input)!);
}
