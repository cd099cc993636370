import { findFormatter } from "../../../packages/formatter.ts";
import { buildProgram } from "../../../shell/main-program.ts";
import { defineCommand } from "../../command.ts";
import { evaluationFlags } from "../../options/evaluation.ts";
import { flakeFlags } from "../../options/flake.ts";
import { idleSourceFlags } from "../../options/ignored-flags.ts";
import { openResolver } from "../../options/installables.ts";
import { linkFlags, makeLinks } from "../../options/out-link.ts";

export default defineCommand({
  summary: "Build the flake's formatter, and print its program's path",
  flags: { ...idleSourceFlags, ...linkFlags, ...evaluationFlags, ...flakeFlags },
  json: "{program}",
  examples: [{ description: "Get the path for an editor", command: "firn formatter build --no-link" }],
  async run(invocation) {
    const resolver = await openResolver(invocation);
    const { workspace } = resolver;
    const { installable } = await findFormatter(resolver);
    const program = await buildProgram(installable, workspace);
    const { path } = workspace.store.directory.split(program);
    await makeLinks([{ installable, built: { kind: "opaque", path } }], invocation.given, workspace);
    invocation.output.result({ program }, () => [program]);
  },
});
