import { requireProject } from "../../../project/project.ts";
import { FirnError } from "../../../system/errors.ts";
import { defineCommand } from "../../command.ts";
import { becomeProgram } from "../../dispatch/become-program.ts";
import { valueCount } from "../../dispatch/find-flag.ts";
import { commonFlags } from "../../options/every-command.ts";
import { openPureWorkspace } from "../../options/project.ts";

export default defineCommand({
  summary: "Run a command with this project's tools and variables",
  description:
    "It is for scripts, editors and CI, and needs nothing in your shell's start-up file. Everything after the command's name goes to the command.\n\n" +
    "Tools that are missing are first installed as by 'firn sync --frozen', but the project does not become trusted.",
  args: {
    command: { optional: true, complete: "project-program", description: "The program to run" },
    arguments: { optional: true, many: true, complete: "file", description: "For the program" },
  },
  json: "With no command, {project, variables: {NAME: VALUE}}: what a command would get, where it differs from now; null is unset",
  examples: [
    { description: "Run the tests on the project's Node", command: "firn exec npm test" },
    { description: "Give an editor the environment", command: "firn exec --json" },
  ],
  expand(words) {
    let index = 0;
    while (words[index]?.startsWith("-") && words[index] !== "--")
      index += 1 + valueCount(words[index]!, commonFlags);
    return index >= words.length || words[index] === "--" ? words : words.toSpliced(index, 0, "--");
  },
  async run(invocation) {
    const { args, context, output } = invocation;
    if (args.command === undefined && !output.wantsJson)
      throw new FirnError("usage", "no command is named", { hint: "give one, as in 'firn exec npm test'" });
    const project = requireProject(context);
    const { prepareEnvironment } = await import("../../../project/exec-environment.ts");
    const env = await prepareEnvironment(project, () => openPureWorkspace(invocation), context);
    if (args.command !== undefined)
      return becomeProgram(invocation, { program: args.command, args: args.arguments, env });
    const changed = Object.keys({ ...context.env, ...env }).filter((name) => env[name] !== context.env[name]);
    output.result({
      project: project.folder,
      variables: Object.fromEntries(changed.map((name) => [name, env[name] ?? null])),
    });
  },
});
