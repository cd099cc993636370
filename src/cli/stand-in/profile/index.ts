// `nix profile`: Firn's `env` on Nix's default profile, with Nix's listings and nothing else on standard output.
import { findClassicProfile } from "../../../profile/nix-env/default-paths.ts";
import { requireCapability } from "../../../store/store.ts";
import { type Command, defineGroup, type Loader } from "../../command.ts";
import env from "../../commands/env/index.ts";

/** Gives a command `--profile`, as Nix would choose it. */
function onNixProfile(load: Loader): Loader {
  return async () => {
    const command = (await load()).default as Command;
    const run: Command["run"] = async (invocation) => {
      const { flags, context, resources } = invocation;
      // The empty name keeps NIX_PROFILE, which is for nix-env alone, from counting.
      const profile = await findClassicProfile((flags.profile as string | undefined) ?? "", context, {
        stateDirectory: async () => requireCapability(await resources.store(), "files").stateDirectory,
        dryRun: Boolean(flags["dry-run"]),
      });
      return command.run({ ...invocation, flags: Object.assign({}, flags, { profile }) });
    };
    return { default: { ...command, run } };
  };
}

const changes =
  (name: "add" | "remove" | "upgrade" | "rollback" | "wipeHistory"): Loader =>
  async () => ({
    default: (await import("./changes.ts"))[name],
  });
const listings =
  (name: "list" | "history"): Loader =>
  async () => ({ default: (await import("./listings.ts"))[name] });

const commands: Record<string, Loader> = {
  add: changes("add"),
  remove: changes("remove"),
  upgrade: changes("upgrade"),
  rollback: changes("rollback"),
  "wipe-history": changes("wipeHistory"),
  list: listings("list"),
  history: listings("history"),
  "diff-closures": env.commands["diff-closures"]!,
};

export default defineGroup({
  summary: "Manage ~/.nix-profile, as Nix does",
  examples: [{ description: "Install a package", command: "nix profile add nixpkgs#hello" }],
  commands: Object.fromEntries(Object.entries(commands).map(([name, load]) => [name, onNixProfile(load)])),
  aliases: { install: "add" },
});
