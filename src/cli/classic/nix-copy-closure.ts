import { pathInstallable } from "../../packages/installables/store-paths.ts";
import { copyClosure } from "../../store/copy.ts";
import { FirnError } from "../../system/errors.ts";
import { defineCommand } from "../command.ts";
import { copiedJson, showCopied } from "../output/copied-lines.ts";

export default defineCommand({
  summary: "Copy closures to or from another machine over SSH",
  description: "Signatures are not checked, so the user must be trusted on the receiving side.",
  args: {
    host: { description: "The other machine, as [USER@]HOST[:PORT]" },
    paths: { many: true, optional: true, complete: "file", description: "Store paths, or links to them" },
  },
  flags: {
    to: { description: "Copy to the other machine; the default" },
    from: { description: "Copy from the other machine" },
    gzip: { aliases: ["bzip2", "xz"], description: "Have SSH compress" },
    "include-outputs": { description: "Also copy the outputs of the derivations in the closure" },
    "use-substitutes": { short: "s", description: "Let the other machine download what its caches have" },
    "dry-run": { description: "Only list what would be copied" },
    "show-progress": { hidden: true, description: "Has no effect" },
  },
  json: copiedJson,
  examples: [
    { description: "Send a result to a server", command: "firn nix-copy-closure --to alice@server ./result" },
  ],
  async run({ args, flags, given, context, output, resources }) {
    const local = await resources.store();
    const paths = args.paths.map((text) => {
      const target = pathInstallable(text.includes("/") ? text : `./${text}`, local, context.cwd)?.target;
      if (target?.kind === "opaque") return target.path;
      throw new FirnError("invalid-store-path", `'${text}' is neither a store path nor a link to one`);
    });
    const remote = await resources.store(`ssh://${args.host}${flags.gzip ? "?compress=true" : ""}`);
    const fetching = given.findLast(({ name }) => name === "to" || name === "from")?.name === "from";
    const copied = await copyClosure(fetching ? remote : local, fetching ? local : remote, paths, context, {
      checkSignatures: false,
      outputs: flags["include-outputs"],
      substitute: flags["use-substitutes"],
      dryRun: flags["dry-run"],
    });
    showCopied(copied, local.directory, flags["dry-run"], output);
  },
});
