import { defineCommand } from "../../command.ts";

export default defineCommand({
  summary: "Check that the store can be reached, and say which it is",
  json: "An object with url and storeDir, and version and trusted where the store tells them.",
  examples: [
    { description: "Try a binary cache", command: "firn store info --store https://cache.example.org" },
  ],
  async run({ context, resources, output }) {
    const store = await resources.store();
    const facts = await store.describe?.();
    if (output.wantsJson) return output.result({ url: store.uri, storeDir: store.directory.path, ...facts });
    // Nix prints these on standard error, and scripts look for them there.
    context.events.notice(`Store URL: ${store.uri}`);
    if (facts?.version !== undefined) context.events.notice(`Version: ${facts.version}`);
    if (facts?.trusted !== undefined) context.events.notice(`Trusted: ${Number(facts.trusted)}`);
  },
});
