import { parseAttributePath } from "../../eval/attribute-path.ts";
import { prefetchFile } from "../../fetch/prefetch.ts";
import { hashSizes, parseHash, parseHashAlgorithm, printDigest, printHash } from "../../formats/hash.ts";
import { FirnError } from "../../system/errors.ts";
import { defineCommand } from "../command.ts";
import type { Invocation } from "../dispatch/invocation.ts";
import {
  autoArguments,
  type EvaluationFlags,
  evaluationFlags,
  openWorkspace,
} from "../options/evaluation.ts";
import { prefetchFlags } from "../options/prefetch.ts";

type Evaluating = Invocation<unknown, EvaluationFlags>;

export default defineCommand({
  summary: "Download a file into the store, and print its hash",
  args: {
    url: { optional: true, description: "What to download; with --attr, the Nix file" },
    hash: {
      optional: true,
      description: "The hash that it must have; if the store has it, nothing is downloaded",
    },
  },
  flags: {
    ...prefetchFlags,
    type: {
      value: "algorithm",
      choices: Object.keys(hashSizes),
      description: "The hash algorithm; sha256 by default",
    },
    "print-path": { description: "Print the store path on a second line" },
    attr: {
      short: "A",
      value: "path",
      complete: "attribute",
      description: "Download the source that this fetchurl call names",
    },
    ...evaluationFlags,
  },
  json: "An object with storePath and hash.",
  examples: [
    {
      description: "Get the hash for fetchurl",
      command: "firn nix-prefetch-url https://example.org/app-1.0.tar.gz",
    },
  ],
  async run(invocation) {
    const { args, flags, context, output, resources } = invocation;
    const { url, unpack = flags.unpack } =
      flags.attr === undefined
        ? { url: args.url, unpack: undefined }
        : await sourceOf(args.url ?? ".", flags.attr, invocation);
    if (url === undefined) throw new FirnError("usage", "there is no URL to download");
    const store = await resources.store();
    const algorithm = parseHashAlgorithm(flags.type ?? "sha256");
    const expected = args.hash === undefined ? undefined : parseHash(args.hash, algorithm);
    const options = { ...flags, unpack, algorithm, expected };
    const { path, hash } = await prefetchFile(await resolveMirror(url, invocation), store, context, options);

    const storePath = store.directory.print(path);
    const printPath = flags["print-path"] || context.env.PRINT_PATH === "1";
    if (!printPath) context.events.notice(`path is '${storePath}'`);
    const digest = printDigest(hash, algorithm === "md5" ? "base16" : "nix32");
    output.result({ storePath, hash: printHash(hash) }, () => (printPath ? [digest, storePath] : [digest]));
  },
});

async function sourceOf(
  file: string,
  attribute: string,
  invocation: Evaluating,
): Promise<{ url: string; unpack?: boolean }> {
  const { evaluator } = await openWorkspace(invocation);
  const source = evaluator
    .file(file)
    .select(parseAttributePath(attribute), autoArguments(invocation, evaluator));
  const mode = (await source.has("outputHashMode")) ? await source.get("outputHashMode").string() : undefined;
  return {
    url: await source.get("urls", 0).string(),
    unpack: mode === undefined ? undefined : mode === "recursive",
  };
}

/** `mirror://NAME/PATH` is at the first of the mirrors that nixpkgs lists under that name. */
async function resolveMirror(url: string, invocation: Evaluating): Promise<string> {
  const [, name, path] = /^mirror:\/\/([^/]+)\/(.*)$/s.exec(url) ?? [];
  if (name === undefined) return url;
  const { evaluator } = await openWorkspace(invocation);
  const mirror = await evaluator
    .file("<nixpkgs/pkgs/build-support/fetchurl/mirrors.nix>")
    .get(name, 0)
    .string();
  return `${mirror.replace(/\/$/, "")}/${path}`;
}
