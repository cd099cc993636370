import { addChannel, readChannels, removeChannel, updateChannels } from "../../packages/nix-env/channels.ts";
import { channelsProfile } from "../../profile/nix-env/default-paths.ts";
import type { Profile } from "../../profile/profile.ts";
import { requireCapability } from "../../store/store.ts";
import { defineCommand, defineFlags, type FlagValues } from "../command.ts";
import type { Invocation } from "../dispatch/invocation.ts";
import { usageError } from "../dispatch/parser.ts";
import { openWorkspace } from "../options/evaluation.ts";
import { parseGeneration, recordedCommand } from "../options/profile.ts";
import { printGenerations, switchGeneration } from "./nix-env/generations.ts";

const flags = defineFlags({
  add: { description: "Subscribe to the channel at a URL, perhaps under a name of your own" },
  remove: { description: "Unsubscribe from the named channel" },
  list: { description: "Print the name and the URL of each channel" },
  update: { description: "Download the named channels, or all" },
  "list-generations": { description: "List the updates so far" },
  rollback: { description: "Undo the last update, or go to the given generation" },
});

type NixChannel = Invocation<unknown, FlagValues<typeof flags>>;

interface Operation {
  /** How many arguments it takes. */
  readonly count: readonly [least: number, most: number];
  run(invocation: NixChannel, words: string[]): Promise<void> | void;
}

const operations: Readonly<Record<keyof typeof flags, Operation>> = {
  add: { count: [1, 2], run: ({ context }, [url, name]) => addChannel(url!, name, context) },
  remove: {
    count: [1, 1],
    async run(invocation, [name]) {
      const { resources, context } = invocation;
      const options = { command: recordedCommand(invocation) };
      await removeChannel(name!, await profileOf(invocation), await resources.store(), context, options);
    },
  },
  list: {
    count: [0, 0],
    run({ context, output }) {
      const channels = readChannels(context);
      output.result(Object.fromEntries(channels), () => [...channels].map((channel) => channel.join(" ")));
    },
  },
  update: {
    count: [0, Infinity],
    async run(invocation, names) {
      const workspace = await openWorkspace({ ...invocation, flags: { impure: true } });
      await updateChannels(names, await profileOf(invocation), workspace, {
        command: recordedCommand(invocation),
      });
    },
  },
  "list-generations": {
    count: [0, 0],
    run: async (invocation) => printGenerations(await profileOf(invocation), invocation.output),
  },
  rollback: {
    count: [0, 1],
    async run(invocation, [number]) {
      await switchGeneration(
        await profileOf(invocation),
        { to: number === undefined ? "previous" : parseGeneration(number) },
        invocation,
      );
    },
  },
};

export default defineCommand({
  summary: "Subscribe to channels, as Nix's nix-channel does",
  description:
    "A channel is a set of Nix expressions at a URL. After --update, <NAME> finds it, and so does 'nix-env -iA NAME.PACKAGE'.",
  args: {
    arguments: {
      optional: true,
      many: true,
      description: "A URL, names or a generation, as the operation needs",
    },
  },
  flags,
  json: "with --list, {NAME: URL}; with --list-generations, [{generation, date, current}]",
  examples: [
    {
      description: "Subscribe to a channel",
      command: "firn nix-channel --add https://channels.nixos.org/nixos-25.05 nixpkgs",
    },
    { description: "Download all channels", command: "firn nix-channel --update" },
  ],
  run(invocation) {
    const words = invocation.args.arguments;
    const [name, other] = (Object.keys(operations) as (keyof typeof flags)[]).filter(
      (each) => invocation.flags[each],
    );
    if (name === undefined || other !== undefined)
      throw usageError("give exactly one operation", "firn nix-channel");
    const [least, most] = operations[name].count;
    if (words.length < least) throw usageError(`--${name} needs an argument`, "firn nix-channel");
    if (words.length > most) throw usageError(`unexpected argument '${words[most]}'`, "firn nix-channel");
    return operations[name].run(invocation, words);
  },
});

async function profileOf({ resources, context }: NixChannel): Promise<Profile> {
  return channelsProfile(requireCapability(await resources.store(), "files").stateDirectory, context);
}
