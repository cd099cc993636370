import { inputToUrl } from "../../../fetch/input-url.ts";
import { printFlakeReference } from "../../../flake/reference.ts";
import { Registries, registryKinds } from "../../../flake/registry/registry.ts";
import { defineCommand } from "../../command.ts";

export default defineCommand({
  summary: "List the names in all registries, in the order of lookup",
  json: "A list of objects with registry, from and to.",
  examples: [{ description: "See what each name means", command: "firn registry list" }],
  async run({ context, output }) {
    const registries = new Registries(context);
    const rows: { registry: string; from: string; to: string }[] = [];
    for (const registry of registryKinds) {
      for (const { from, to } of await registries.entries(registry))
        rows.push({ registry, from: inputToUrl(from), to: printFlakeReference(to) });
    }
    output.result(rows, () => rows.map(({ registry, from, to }) => `${registry.padEnd(6)} ${from} ${to}`));
  },
});
