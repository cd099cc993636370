import { join, resolve } from "node:path";
import { findProgram } from "../../system/process/processes.ts";
import { countOf } from "../../system/text/sizes.ts";
import { defineCommand } from "../command.ts";
import { addLinks, removeLinks } from "../stand-in/links.ts";

export default defineCommand({
  summary: "Make links named nix, nix-build and so on, for tools that call Nix",
  description:
    "Under those names Firn has Nix's default profile, version line, exit statuses and listings. " +
    "The command refuses if a real Nix is on PATH, and never replaces a file that is not a link to Firn.",
  args: {
    folder: {
      optional: true,
      complete: "directory",
      description: "Where the links go; by default ~/.local/bin",
    },
  },
  flags: {
    force: { description: "Make the links even if they could hide a real Nix" },
    remove: { description: "Remove the links" },
  },
  json: "{links}, the paths that were made or removed",
  examples: [
    { description: "Let home-manager or direnv use Firn", command: "firn stand-in" },
    { description: "Take the links away again", command: "firn stand-in --remove" },
  ],
  run({ args, flags, context, output }) {
    const folder = resolve(context.cwd, args.folder ?? join(context.directories.home, ".local/bin"));
    const links = flags.remove ? removeLinks(folder) : addLinks(folder, flags.force, context);
    output.result({ links }, () => [
      `${flags.remove ? "removed" : "made"} ${countOf(links.length, "link")} in '${folder}'`,
    ]);
    if (!flags.remove && findProgram("nix", context.env.PATH) !== join(folder, "nix"))
      context.events.notice(
        "'nix' does not find these links yet",
        `put '${folder}' at the front of your PATH`,
      );
  },
});
