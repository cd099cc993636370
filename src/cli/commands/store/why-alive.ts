import { type Chain, whyAlive } from "../../../store/collector/why-alive.ts";
import { requireInStore } from "../../../store/files/follow-links.ts";
import { requirePathInfo } from "../../../store/store.ts";
import { defineCommand } from "../../command.ts";

const notes = {
  root: "",
  reference: "",
  output: " (its output; keep-outputs)",
  deriver: " (its deriver; keep-derivations)",
};

export default defineCommand({
  summary: "Show what keeps a store path from being collected",
  description: "For each root that keeps the path, it shows a shortest chain from that root.",
  args: { path: { complete: "file", description: "A store path, or a link to one" } },
  json: "An object with path, alive and chains. A chain has holder and steps, each with path and kind: root, reference, output or deriver.",
  examples: [
    {
      description: "See why a path survives",
      command: "firn store why-alive /nix/store/7h7qgvs4kgzsn8a6rb273saxyqh4jxlz-glibc-2.40",
    },
  ],
  async run({ args, context, resources, output }) {
    const store = await resources.store();
    const { directory } = store;
    const { path } = await requirePathInfo(store, requireInStore(args.path, store, context.cwd).path);
    const chains = await whyAlive(store, path, context.settings);

    const data = chains.map(({ holder, steps }) => ({
      holder,
      steps: steps.map(({ kind, path }) => ({ kind, path: directory.print(path) })),
    }));
    const lines = ({ holder, steps }: Chain): string[] => [
      output.style.bold(holder),
      ...steps.map(
        ({ kind, path }, depth) =>
          `${"    ".repeat(depth)}└───${directory.print(path)}${output.style.dim(notes[kind])}`,
      ),
    ];
    output.result({ path: directory.print(path), alive: chains.length > 0, chains: data }, () =>
      chains.length > 0
        ? chains.flatMap(lines)
        : [`nothing keeps '${directory.print(path)}'; the next collection deletes it`],
    );
  },
});
