import { resolve } from "node:path";
import { type BuiltPath, type DerivedPath, pathsOf } from "../../formats/derived-path.ts";
import { isDerivationPath, type StorePath } from "../../formats/store-path.ts";
import { pathInstallable } from "../../packages/installables/store-paths.ts";
import type { Workspace } from "../../packages/workspace.ts";
import { addPermanentRoot } from "../../store/collector/add-root.ts";
import type { Store } from "../../store/store.ts";
import { defineCommand } from "../command.ts";
import { autoArguments, openWorkspace } from "../options/evaluation.ts";
import { linkName } from "../options/out-link.ts";
import {
  expressionFlags,
  type ExpressionInvocation,
  filesArgument,
  selections,
  sourceTexts,
  sourceValue,
  type Wanted,
  wantedIn,
} from "./expressions.ts";

export default defineCommand({
  summary: "Build the derivations of Nix expressions",
  description:
    "It prints each output's path, and links to it from ./result, ./result-2, ./result-dev and so on.",
  args: { files: filesArgument },
  flags: {
    "out-link": {
      short: "o",
      value: "link",
      complete: "file",
      description: "Name the links after this, not 'result'",
    },
    "no-out-link": { aliases: ["no-link"], description: "Make no links" },
    "dry-run": { description: "Show what would be built or downloaded, and stop" },
    check: { description: "Build again, and compare the result with what is in the store" },
    "drv-link": { value: "link", hidden: true, description: "Has no effect" },
    "add-drv-link": { hidden: true, description: "Has no effect" },
    "add-root": { value: "link", hidden: true, description: "The same as --out-link" },
    indirect: { hidden: true, description: "Has no effect: every root is indirect" },
    ...expressionFlags,
  },
  examples: [
    { description: "Build ./default.nix", command: "firn nix-build" },
    {
      description: "Build one package, and only print its path",
      command: "firn nix-build '<nixpkgs>' -A hello --no-out-link",
    },
  ],
  async run(invocation) {
    const { flags, context, output } = invocation;
    const workspace = await openWorkspace(invocation);
    const { store, evalStore } = workspace;
    const wanted = await context.events.during({ kind: "evaluate", subject: "the expression" }, () =>
      findWanted(invocation, workspace),
    );
    const targets = wanted.map(({ drvPath, outputName }): DerivedPath => ({
      kind: "built",
      drvPath,
      outputs: [outputName],
    }));
    const options = { evalStore, mode: flags.check ? "check" : flags.repair ? "repair" : "normal" } as const;
    if (flags["dry-run"]) {
      const { announcePlan, planRealisation } = await import("../../build/plan.ts");
      return announcePlan(
        await planRealisation(store, targets, context, options),
        store.directory,
        context.events,
      );
    }

    const { realise } = await import("../../build/realise.ts");
    const built = await realise(store, targets, context, options);
    const name = linkName(invocation.given);
    if (name !== "" && store.roots) await link(store, resolve(context.cwd, name), wanted, built);
    output.lines(built.flatMap(pathsOf).map((path) => store.directory.print(path)));
  },
});

async function findWanted(
  invocation: ExpressionInvocation,
  { evaluator, evalStore }: Workspace,
): Promise<Wanted[]> {
  const args = autoArguments(invocation, evaluator);
  const wanted: Wanted[] = [];
  for (const text of sourceTexts(invocation)) {
    const stored = invocation.flags.expr ? undefined : storedOutputs(text, evalStore, invocation.context.cwd);
    if (stored) {
      wanted.push(...stored);
      continue;
    }
    for (const value of selections(sourceValue(text, invocation, evaluator), invocation, args)) {
      wanted.push(...(await wantedIn(value, args)));
    }
  }
  return wanted;
}

/** Reads what nix-instantiate prints: a .drv file or a link to one, with `!OUTPUT` unless that is `out`. */
function storedOutputs(text: string, store: Store, cwd: string): Wanted[] | undefined {
  const [, file = "", outputs = "out"] = /^(.*?)(?:!([\w+.?=,-]+))?$/s.exec(text)!;
  const target = pathInstallable(resolve(cwd, file), store, cwd)?.target;
  if (target?.kind !== "opaque" || !isDerivationPath(target.path)) return undefined;
  return outputs.split(",").map((outputName) => ({ drvPath: target.path, outputName }));
}

async function link(
  store: Store,
  base: string,
  wanted: readonly Wanted[],
  built: readonly BuiltPath[],
): Promise<void> {
  const numbers = new Map<StorePath, number>();
  for (const [index, { drvPath, outputName }] of wanted.entries()) {
    const number = numbers.get(drvPath) ?? numbers.size + 1;
    numbers.set(drvPath, number);
    const suffix = (number > 1 ? `-${number}` : "") + (outputName === "out" ? "" : `-${outputName}`);
    await addPermanentRoot(store, pathsOf(built[index]!)[0]!, base + suffix);
  }
}
