// The commands of `nix profile` that change something. They are Firn's own, but for the ways in which Nix differs.
import { type Element, nameOfPaths } from "../../../profile/manifest/manifest.ts";
import { profileAt } from "../../../profile/profile.ts";
import { readManifest } from "../../../profile/manifest/read.ts";
import { select, type Selection } from "../../../profile/select-packages.ts";
import { hasCode } from "../../../system/errors.ts";
import { type Command, defineCommand } from "../../command.ts";
import { installCommand } from "../../commands/env/install.ts";
import envRemove from "../../commands/env/remove.ts";
import { rollbackCommand } from "../../commands/env/rollback.ts";
import envUpgrade from "../../commands/env/upgrade.ts";
import envWipeHistory from "../../commands/env/wipe-history.ts";
import type { profileFlags, selectionArguments, selectionFlags } from "../../options/profile.ts";

/** What the command says to people goes to standard error. */
function quiet(command: Command): Command {
  const run: Command["run"] = (invocation) =>
    command.run(invocation.output.wantsJson ? invocation : { ...invocation, output: invocation.errorOutput });
  return { ...command, run };
}

type Selecting = Command<typeof selectionArguments, typeof selectionFlags & typeof profileFlags>;

/** A name or a pattern that matches nothing earns a warning, and the others still count. */
function lenient(original: Command): Command {
  const command = original as unknown as Selecting;
  return defineCommand({
    ...command,
    async run(invocation) {
      const { args, flags, context, resources } = invocation;
      if (flags.all || flags.file !== undefined || args.names.length + flags.regex.length === 0)
        return command.run(invocation);
      const store = await resources.store();
      const manifest = await readManifest(profileAt(flags.profile!), () => store);
      const matches = (selection: Selection): boolean => {
        try {
          return select(manifest, selection, store, context.cwd).length > 0;
        } catch (error) {
          if (!hasCode(error, "not-installed")) throw error;
          context.events.warn(error.message, error.hint);
          return false;
        }
      };
      const names = args.names.filter((name) => matches({ names: [name] }));
      const regex = flags.regex.filter((pattern) => matches({ patterns: [pattern] }));
      if (names.length + regex.length > 0)
        return command.run({ ...invocation, args: { names }, flags: { ...flags, regex } });
    },
  });
}

/** The name that Nix gives an element: its flake's `dir`, its attribute, its repository or folder, or else its paths'. */
function nixNameOf({ source, storePaths }: Element): string | undefined {
  if (source?.kind !== "flake") return nameOfPaths(storePaths).name || undefined;
  const [address = "", query] = source.originalUrl.split("?");
  const attribute = /^(?!defaultPackage\.)(?:[\w-]+\.)*([\w-]+)$/.exec(source.attrPath)?.[1];
  const place =
    /^(?:github|gitlab|sourcehut):[^/]+\/([\w-]+)(?:\/|$)/.exec(address) ?? /\/([\w-]+)$/.exec(address);
  const names = [new URLSearchParams(query).get("dir"), attribute !== "default" && attribute, place?.[1]];
  return names.find((name): name is string => Boolean(name)) ?? (nameOfPaths(storePaths).name || undefined);
}

export const add = quiet(installCommand(nixNameOf));
export const remove = quiet(lenient(envRemove));
export const upgrade = quiet(lenient(envUpgrade));
export const rollback = quiet(rollbackCommand("previous"));
export const wipeHistory = quiet(envWipeHistory);
