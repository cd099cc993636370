import { resolve } from "node:path";
import type { NixValue } from "../../eval/nix-value.ts";
import { writeValueTree } from "../../packages/write-value-to-files.ts";
import { bytesToBuffer, bytesToText } from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import { defineCommand } from "../command.ts";
import { installableArgument, openResolver, sourceFlags } from "../options/installables.ts";
import type { Output } from "../output/output.ts";

export default defineCommand({
  summary: "Evaluate a Nix expression and print its value",
  description: "Flakes and --expr are evaluated purely unless --impure is given. --file is always impure.",
  args: { installable: installableArgument },
  flags: {
    raw: { description: "Print a string as it is, with no quotes and no newline" },
    apply: { value: "expr", description: "Apply this function to the value first" },
    "write-to": {
      value: "path",
      complete: "file",
      description: "Write a string as a file, or a set of strings as a folder",
    },
    "read-only": { description: "Compute store paths, but write nothing to the store" },
    ...sourceFlags,
  },
  json: "The value, as builtins.toJSON gives it.",
  examples: [
    { description: "Evaluate an expression", command: "firn eval --expr '1 + 2'" },
    { description: "Print a package's version", command: "firn eval --raw firnpkgs#esbuild.version" },
    {
      description: "List the attributes of a file",
      command: "firn eval --json --file . --apply builtins.attrNames",
    },
  ],
  async run(invocation) {
    const { args, flags, context, output } = invocation;
    if (flags.raw && output.wantsJson) throw new FirnError("usage", "--raw and --json exclude each other");
    const resolver = await openResolver(invocation, { readOnly: flags["read-only"] });
    const installable = await resolver.resolve(args.installable);
    if (installable.kind === "path") {
      throw new FirnError(
        "invalid-installable",
        `'${installable.text}' is a store path, which has no value`,
        { hint: "'firn path-info' describes it" },
      );
    }
    const { evaluator } = resolver.workspace;
    const value =
      flags.apply === undefined
        ? installable.value
        : evaluator.expression(flags.apply).apply(installable.value);
    const destination = flags["write-to"];
    await context.events.during(
      { kind: "evaluate", subject: args.installable ? `'${args.installable}'` : "the expression" },
      () =>
        destination === undefined
          ? print(value, flags.raw, output)
          : writeValueTree(value, resolve(context.cwd, destination)),
    );
  },
});

async function print(value: NixValue, raw: boolean, output: Output): Promise<void> {
  const { bytes } = await value.render({ format: output.wantsJson ? "json" : raw ? "raw" : "nix" });
  if (output.wantsJson) output.jsonText(bytesToText(bytes));
  else if (raw) output.raw(bytesToBuffer(bytes));
  else if (output.isTerminal) output.line(bytesToText(bytes));
  else output.raw(Buffer.concat([bytesToBuffer(bytes), Buffer.from("\n")]));
}
