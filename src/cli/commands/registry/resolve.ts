import { parseFlakeReference, printFlakeReference } from "../../../flake/reference.ts";
import { Registries } from "../../../flake/registry/registry.ts";
import { defineCommand } from "../../command.ts";

export default defineCommand({
  summary: "Show what names stand for, without fetching them",
  args: {
    flakes: { many: true, complete: "flake", description: "Names, perhaps with a branch or revision" },
  },
  json: "A list of URLs.",
  examples: [{ description: "See where nixpkgs comes from", command: "firn registry resolve nixpkgs" }],
  async run({ args, context, output }) {
    const registries = new Registries(context);
    const resolved = await Promise.all(
      args.flakes.map((text) => registries.resolve(parseFlakeReference(text, context))),
    );
    const urls = resolved.map(({ reference }) => printFlakeReference(reference));
    output.result(urls, () => urls);
  },
});
