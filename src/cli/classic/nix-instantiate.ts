import { resolve } from "node:path";
import type { AutoArguments, NixValue } from "../../eval/nix-value.ts";
import type { Rendering } from "../../eval/questions.ts";
import type { Store } from "../../store/store.ts";
import { type ByteString, bytesToBuffer, bytesToText } from "../../system/text/bytes.ts";
import { defineCommand, defineFlags, type FlagValues } from "../command.ts";
import type { Invocation } from "../dispatch/invocation.ts";
import { autoArguments, openWorkspace } from "../options/evaluation.ts";
import type { Output } from "../output/output.ts";
import {
  expressionFlags,
  filesArgument,
  selections,
  sourceTexts,
  sourceValue,
  type Wanted,
  wantedIn,
} from "./expressions.ts";

const ownFlags = defineFlags({
  eval: { aliases: ["eval-only"], description: "Print values instead of instantiating them" },
  parse: { aliases: ["parse-only"], description: "Only parse, and print the syntax tree" },
  "find-file": { description: "Look the arguments up in the search path" },
  strict: { description: "With --eval, evaluate inside lists and sets too" },
  raw: { description: "With --eval, print a string as it is" },
  json: { description: "With --eval, print JSON" },
  xml: { description: "With --eval, print XML" },
  "no-location": { description: "With --xml, leave out where things are defined" },
  "read-write-mode": { description: "With --eval, write derivations and sources to the store" },
  "dry-run": {
    aliases: ["readonly-mode"],
    description: "Compute store paths, but write nothing to the store",
  },
  "add-root": {
    value: "link",
    complete: "file",
    description: "Keep the result from the collector with this symlink",
  },
  indirect: { hidden: true, description: "Has no effect: every root is indirect" },
});

type OwnInvocation = Invocation<unknown, FlagValues<typeof ownFlags>>;

export default defineCommand({
  summary: "Write the derivations of Nix expressions to the store, or print their values",
  args: { files: filesArgument },
  flags: { ...ownFlags, ...expressionFlags },
  examples: [
    {
      description: "Print the path of a package's .drv file",
      command: "firn nix-instantiate '<nixpkgs>' -A hello",
    },
    {
      description: "Evaluate an expression",
      command: "firn nix-instantiate --eval --strict -E '{ a = 1 + 2; }'",
    },
  ],
  async run(invocation) {
    const { args, flags, output } = invocation;
    const readOnly = flags["dry-run"] || ((flags.eval || flags.parse) && !flags["read-write-mode"]);
    const { evaluator, evalStore } = await openWorkspace(invocation, { readOnly });
    if (flags["find-file"]) {
      for (const name of args.files) output.line(await evaluator.file(`<${name}>`).physicalPath());
      return;
    }

    const autoArgs = autoArguments(invocation, evaluator);
    const wanted: Wanted[] = [];
    for (const text of sourceTexts(invocation)) {
      const root = sourceValue(text, invocation, evaluator);
      if (flags.parse) {
        printLine(output, await root.syntax());
        continue;
      }
      for (const value of selections(root, invocation, autoArgs)) {
        if (flags.eval) await printValue(value, autoArgs, invocation);
        else wanted.push(...(await wantedIn(value, autoArgs)));
      }
    }
    await printDerivations(wanted, evalStore, invocation);
  },
});

async function printValue(value: NixValue, args: AutoArguments, invocation: OwnInvocation): Promise<void> {
  const { output } = invocation;
  const rendering = renderingOf(invocation);
  const { bytes } = await (Object.keys(args).length > 0 ? value.autoCall(args) : value).render(rendering);
  if (rendering.format === "raw" || rendering.format === "xml") output.raw(bytesToBuffer(bytes));
  else printLine(output, bytes);
}

/** Of several formats, the last one given counts. */
function renderingOf({ flags, given }: OwnInvocation): Rendering {
  const { strict } = flags;
  switch (given.findLast(({ name }) => ["raw", "json", "xml"].includes(name))?.name) {
    case "raw":
      return { format: "raw" };
    case "json":
      return { format: "json", strict, copyPaths: true };
    case "xml":
      return { format: "xml", strict, locations: !flags["no-location"] };
    default:
      return { format: "classic", strict };
  }
}

function printLine(output: Output, bytes: ByteString): void {
  if (output.isTerminal) output.line(bytesToText(bytes));
  else output.raw(bytesToBuffer(`${bytes}\n` as ByteString));
}

async function printDerivations(
  wanted: readonly Wanted[],
  store: Store,
  invocation: OwnInvocation,
): Promise<void> {
  const { flags, context, output } = invocation;
  const root = store.roots ? flags["add-root"] : undefined;
  const lines: string[] = [];
  for (const [index, { drvPath, outputName }] of wanted.entries()) {
    let name = store.directory.print(drvPath);
    if (root !== undefined) {
      name = resolve(context.cwd, index === 0 ? root : `${root}-${index + 1}`);
      await (await import("../../store/collector/add-root.ts")).addPermanentRoot(store, drvPath, name);
    }
    lines.push(outputName === "out" ? name : `${name}!${outputName}`);
  }
  output.lines(lines);
}
