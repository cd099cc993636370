import { basename } from "node:path";
import { findDefinition } from "../../packages/source-position.ts";
import { splitWords } from "../../system/files/text-file.ts";
import { defineCommand } from "../command.ts";
import { becomeProgram } from "../dispatch/become-program.ts";
import { installableArgument, openResolver, sourceFlags } from "../options/installables.ts";

const takesLine = /emacs|nano|vim|kak|^(vi|micro|hx)$/;

export default defineCommand({
  summary: "Open a package's definition in your editor",
  description:
    "Opens the file that the package's meta.position names with the program in EDITOR, at the right line if the editor takes '+LINE'. Without EDITOR, it prints the file.",
  args: { installable: installableArgument },
  flags: sourceFlags,
  examples: [{ description: "Edit a package of this folder's set", command: "firn edit --file . hello" }],
  async run(invocation) {
    const { args, context } = invocation;
    const resolver = await openResolver(invocation);
    const { file, line } = await findDefinition(await resolver.resolve(args.installable), resolver.workspace);
    const [program = "cat", ...options] = splitWords(context.env.EDITOR ?? "");
    const jump = takesLine.test(basename(program)) ? [`+${line}`] : [];
    return becomeProgram(invocation, { program, args: [...options, ...jump, file], env: context.env });
  },
});
