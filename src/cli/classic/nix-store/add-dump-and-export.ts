// The operations of nix-store that move contents into and out of the store.
import { basename, resolve } from "node:path";
import { parseHash, parseHashAlgorithm } from "../../../formats/hash.ts";
import { WireReader } from "../../../formats/wire.ts";
import { addPath, type ContentOptions } from "../../../store/files/add.ts";
import { exportPaths, importPaths } from "../../../store/files/export.ts";
import { unpackNar } from "../../../store/files/unpack.ts";
import { FirnError } from "../../../system/errors.ts";
import { narOfArgument, printBinary } from "../../options/nar.ts";
import { type Operation, printPaths, storeArguments, type StoreInvocation } from "./operation.ts";
import { streamStandardInput } from "../../standard-input.ts";

export const add: Operation = {
  run: (invocation) => addAll(invocation.args.paths, {}, invocation),
};

export const addFixed: Operation = {
  flags: ["recursive"],
  run(invocation) {
    const [algorithm, ...files] = invocation.args.paths;
    if (algorithm === undefined) throw new FirnError("usage", "--add-fixed takes ALGORITHM PATHS...");
    return addAll(
      files,
      { method: invocation.flags.recursive ? "nar" : "flat", algorithm: parseHashAlgorithm(algorithm) },
      invocation,
    );
  },
};

async function addAll(
  files: readonly string[],
  options: Omit<ContentOptions, "name">,
  invocation: StoreInvocation,
): Promise<void> {
  const store = await invocation.resources.store();
  for (const file of files) {
    const source = resolve(invocation.context.cwd, file);
    const { path } = await addPath(store, source, { ...options, name: basename(source) });
    printPaths([path], store, invocation);
  }
}

export const printFixedPath: Operation = {
  flags: ["recursive"],
  arguments: ["ALGORITHM", "HASH", "NAME"],
  async run(invocation) {
    const [algorithm = "", digest = "", name = ""] = invocation.args.paths;
    const store = await invocation.resources.store();
    const hash = parseHash(digest, parseHashAlgorithm(algorithm));
    printPaths(
      [store.directory.contentPath(name, { method: invocation.flags.recursive ? "nar" : "flat", hash })],
      store,
      invocation,
    );
  },
};

export const dump: Operation = {
  arguments: ["PATH"],
  run: (invocation) => printBinary(narOfArgument(invocation.args.paths[0]!, invocation), invocation),
};

export const restore: Operation = {
  arguments: ["PATH"],
  run({ args, context }) {
    const destination = args.paths[0]!;
    if (/^\.{0,2}$/.test(basename(destination))) {
      throw new FirnError("usage", `cannot unpack to '${destination}': it does not end in a file name`);
    }
    return unpackNar(streamStandardInput(context.signal), resolve(context.cwd, destination), {
      caseHack: context.settings["use-case-hack"],
    });
  },
};

export const exportOperation: Operation = {
  async run(invocation) {
    const { store, paths } = await storeArguments(invocation);
    await printBinary(exportPaths(store, paths), invocation);
  },
};

export const importOperation: Operation = {
  arguments: [],
  async run(invocation) {
    const store = await invocation.resources.store();
    const input = streamStandardInput(invocation.context.signal);
    const reader = new WireReader(input, "standard input", "invalid-archive");
    printPaths(await importPaths(store, reader, invocation.context), store, invocation);
  },
};
