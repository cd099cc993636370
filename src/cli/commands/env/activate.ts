import { shellOf, shells } from "../../../profile/login-shell.ts";
import { searchPathLines, ownManualLines } from "../../../profile/activation-shell-code.ts";
import { mendIfDangling } from "../../../profile/moved-folders/dangling.ts";
import { activeLink, findProfile } from "../../../profile/profile.ts";
import { hookLines } from "../../../project/cd-hook/read-hook-script.ts";
import { FirnError } from "../../../system/errors.ts";
import { listOf } from "../../../system/text/suggestions.ts";
import { defineCommand } from "../../command.ts";
import { profileFlags } from "../../options/profile.ts";

export default defineCommand({
  summary: "Print the shell code that puts a profile's programs, man pages and completions to use",
  description:
    "It also puts a project's tools and variables in place when you enter its folder, once you have run 'firn sync' or 'firn add' there.\n\n" +
    "The code does not change from one generation to the next, so you can also paste it into a start-up file.",
  args: {
    shell: { optional: true, complete: shells, description: "bash, zsh or fish; by default that of $SHELL" },
  },
  flags: profileFlags,
  json: "{shell, profile, script}",
  examples: [
    { description: "In ~/.bashrc", command: 'eval "$(firn env activate bash)"' },
    { description: "In ~/.config/fish/config.fish", command: "firn env activate fish | source" },
  ],
  async run({ args, flags, context, resources, output }) {
    const shell =
      args.shell === undefined ? shellOf(context.env) : shells.find((name) => name === args.shell);
    if (!shell) {
      throw new FirnError("usage", `Firn does not know the shell '${args.shell}'`, {
        hint: `use ${listOf(shells, "or")}`,
      });
    }
    const profile = flags.profile === undefined ? activeLink(context) : findProfile(flags.profile, context);
    await mendIfDangling(findProfile(flags.profile, context), () => resources.store(), context);
    const lines = [
      ...ownManualLines(shell),
      ...searchPathLines(shell, profile),
      ...hookLines(shell, context),
    ];
    const script = `${lines.join("\n")}\n`;
    if (output.wantsJson) output.result({ shell, profile, script });
    else output.raw(script);
  },
});
