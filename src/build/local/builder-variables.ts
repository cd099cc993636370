// What a builder is started with. Outputs can depend on any of it, so all is exactly as in Nix.
import { availableParallelism } from "node:os";
import { posix } from "node:path";
import { knownPath, outputPlaceholder } from "../../formats/derivation/derivation.ts";
import { isOfKind, mayUseNetwork } from "../../formats/derivation/kinds.ts";
import { replaceAll } from "../../formats/derivation/resolve.ts";
import { structuredAttributeFiles } from "../../formats/derivation/structured-attributes.ts";
import { hashBytes, printDigest } from "../../formats/hash.ts";
import { hashPartOf } from "../../formats/store-path.ts";
import { type ByteString, textToBytes } from "../../system/text/bytes.ts";
import type { Json } from "../../system/text/json.ts";
import type { Command } from "../../system/process/posix-spawn.ts";
import type { LocalBuild } from "./running-build.ts";
import { exportedGraphs, graphAsJson, graphAsText } from "./reference-graphs.ts";

export interface BuilderEnvironment {
  readonly command: Command;
  /** To be written into the build's folder. */
  readonly files: ReadonlyMap<string, ByteString>;
}

type Variables = [name: ByteString, value: ByteString][];

/** The derivation's attributes, of which some are passed in files. */
interface Attributes {
  readonly variables: Variables;
  readonly files: [name: string, contents: ByteString][];
}

/** `folder` is the build's folder, as the builder sees it. */
export async function builderEnvironment(build: LocalBuild, folder: string): Promise<BuilderEnvironment> {
  const { derivation, store, context } = build;
  const attributes = await passAttributes(build, folder);
  const env = new Map([
    ...variables({
      PATH: "/path-not-set",
      HOME: "/homeless-shelter",
      NIX_STORE: store.directory.path,
      NIX_BUILD_CORES: String(context.settings.cores || availableParallelism()),
    }),
    ...attributes.variables,
    ...variables({
      NIX_BUILD_TOP: folder,
      TMPDIR: folder,
      TEMPDIR: folder,
      TMP: folder,
      TEMP: folder,
      PWD: folder,
    }),
    ...variables(isOfKind(derivation, "fixed") ? { NIX_OUTPUT_CHECKED: "1" } : {}),
    ...variables(mayUseNetwork(derivation) ? impureVariables(build) : {}),
    ...variables({ NIX_LOG_FD: "2", TERM: "xterm-256color" }),
  ]);
  const rewrite = replaceAll(outputRewrites(build));
  return {
    command: {
      program: derivation.builder,
      argv: [posix.basename(derivation.builder) as ByteString, ...derivation.args.map(rewrite)],
      env: [...env.keys()].sort().map((name) => rewrite(`${name}=${env.get(name)}` as ByteString)),
    },
    files: new Map(attributes.files.map(([name, contents]) => [name, rewrite(contents)])),
  };
}

function variables(record: Record<string, string>): Variables {
  return Object.entries(record).map(([name, value]) => [textToBytes(name), textToBytes(value)]);
}

async function passAttributes(build: LocalBuild, folder: string): Promise<Attributes> {
  const { derivation, options, store } = build;
  const graphs = await exportedGraphs(build);
  const attributes: Attributes = { variables: [], files: [] };
  const passInFile = (variable: string, file: string, contents: ByteString): void => {
    attributes.variables.push([variable as ByteString, textToBytes(`${folder}/${file}`)]);
    attributes.files.push([file, contents]);
  };

  if (derivation.env.has("__json" as ByteString)) {
    const outputs = [...build.scratch].map(([name, path]) => [name, store.directory.print(path)]);
    const additions: Record<string, Json> = { outputs: Object.fromEntries(outputs) as Json };
    for (const [name, graph] of graphs) additions[name] = graphAsJson(graph, store.directory);
    const { json, shell } = structuredAttributeFiles(derivation, additions)!;
    passInFile("NIX_ATTRS_JSON_FILE", ".attrs.json", json);
    passInFile("NIX_ATTRS_SH_FILE", ".attrs.sh", shell);
    return attributes;
  }
  for (const [name, value] of derivation.env) {
    if (!options.passAsFile.has(name)) attributes.variables.push([name, value]);
    else passInFile(`${name}Path`, `.attr-${printDigest(hashBytes("sha256", name), "nix32")}`, value);
  }
  for (const [name, graph] of graphs) attributes.files.push([name, graphAsText(graph, store.directory)]);
  return attributes;
}

function impureVariables({ options, context }: LocalBuild): Record<string, string> {
  const configured = (name: string): string | undefined =>
    context.settings["impure-env"].findLast((entry) => entry.startsWith(`${name}=`))?.slice(name.length + 1);
  return Object.fromEntries(
    options.impureEnvVars.map((name) => [name, configured(name) ?? context.env[name] ?? ""]),
  );
}

/** Sends each mention of an output, by placeholder or by path, to its scratch path. */
function outputRewrites({ derivation, scratch, store }: LocalBuild): Map<string, string> {
  const rewrites = new Map<string, string>();
  for (const [name, path] of scratch) {
    rewrites.set(outputPlaceholder(textToBytes(name)), textToBytes(store.directory.print(path)));
    const final = knownPath(derivation.outputs.get(name)!);
    if (final && final !== path) rewrites.set(hashPartOf(final), hashPartOf(path));
  }
  return rewrites;
}
