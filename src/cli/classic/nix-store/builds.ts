// The operations of nix-store on derivations and their builds.
import { resolve } from "node:path";
import { readBuildLog } from "../../../build/find-log.ts";
import { announcePlan, planRealisation } from "../../../build/plan.ts";
import { realise } from "../../../build/realise.ts";
import {
  type BuiltPath,
  type DerivedPath,
  type OutputSelection,
  splitOutputSelection,
} from "../../../formats/derived-path.ts";
import { isDerivationPath, type StorePath } from "../../../formats/store-path.ts";
import { readDerivation } from "../../../store/derivations.ts";
import { requireInStore } from "../../../store/files/follow-links.ts";
import { addPermanentRoot } from "../../../store/collector/add-root.ts";
import type { Store } from "../../../store/store.ts";
import { type ByteString, bytesToBuffer } from "../../../system/text/bytes.ts";
import { shellQuote } from "../../../system/text/shell-quoting.ts";
import { type Operation, storeArguments, type StoreInvocation } from "./operation.ts";

/** To the classic commands, a derivation stands for its outputs. */
export function classicTarget(path: StorePath, outputs: OutputSelection = "all"): DerivedPath {
  return isDerivationPath(path) ? { kind: "built", drvPath: path, outputs } : { kind: "opaque", path };
}

export const realiseOperation: Operation = {
  flags: ["dry-run", "check", "repair", "ignore-unknown"],
  async run(invocation) {
    const { args, flags, context, resources } = invocation;
    const store = await resources.store();
    const mode = flags.repair ? "repair" : flags.check ? "check" : "normal";
    let targets = args.paths.map((text) => {
      const { base, outputs } = splitOutputSelection(text, /\.drv\^/.test(text) ? "^" : "!");
      return classicTarget(requireInStore(base, store, context.cwd).path, outputs);
    });
    if (flags["dry-run"] || flags["ignore-unknown"]) {
      const plan = await planRealisation(store, targets, context, { mode });
      const unknown = new Set(flags["ignore-unknown"] ? plan.unknown : []);
      if (flags["dry-run"])
        return announcePlan(
          unknown.size > 0 ? { ...plan, unknown: [] } : plan,
          store.directory,
          context.events,
        );
      targets = targets.filter(
        (target) => !unknown.has(target.kind === "built" ? target.drvPath : target.path),
      );
    }
    const results = await realise(store, targets, context, { mode });
    if (!flags["ignore-unknown"]) await reportResults(store, results, invocation);
  },
};

async function reportResults(
  store: Store,
  results: readonly BuiltPath[],
  invocation: StoreInvocation,
): Promise<void> {
  const { flags, context, output } = invocation;
  const root = flags["add-root"];
  for (const [index, result] of results.entries()) {
    const outputs = result.kind === "built" ? result.outputs : new Map([["out", result.path]]);
    const shown: string[] = [];
    for (const [name, path] of outputs) {
      const link =
        root &&
        `${resolve(context.cwd, root)}${index > 0 ? `-${index + 1}` : ""}${name === "out" ? "" : `-${name}`}`;
      if (link) await addPermanentRoot(store, path, link);
      shown.push(link || store.directory.print(path));
    }
    if (!flags["no-output"]) output.lines(shown.sort());
  }
  if (!root && results.length > 0 && !flags["no-gc-warning"]) {
    context.events.warn("the next garbage collection may delete the result", "--add-root LINK keeps it");
  }
}

export const readLog: Operation = {
  async run(invocation) {
    const { store, paths } = await storeArguments(invocation);
    for (const path of paths)
      await readBuildLog(store, path, invocation.context, (log) => invocation.output.log(log));
  },
};

export const printEnvironment: Operation = {
  arguments: ["DERIVATION"],
  async run(invocation) {
    const { store, paths } = await storeArguments(invocation);
    const { env, args } = await readDerivation(store, paths[0]!);
    const variables: [string, string][] = [
      ...[...env].sort(([a], [b]) => (a < b ? -1 : 1)),
      ["_args", args.join(" ")],
    ];
    // A name that a shell cannot assign would be run as a command.
    const lines = variables
      .filter(([name]) => /^[a-z_]\w*$/i.test(name))
      .map(([name, value]) => `export ${name}; ${name}=${shellQuote(value)}\n`);
    invocation.output.raw(bytesToBuffer(lines.join("") as ByteString));
  },
};
