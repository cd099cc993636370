import { packageInfo } from "../../packages/info.ts";
import { defineCommand } from "../command.ts";
import { installableArgument, openResolver, sourceFlags } from "../options/installables.ts";
import { columns } from "../output/output.ts";

export default defineCommand({
  summary: "Show what a package is",
  description:
    "Shows a package's description, version, licence, homepage and outputs, and where it is defined. The package is neither built nor downloaded.",
  args: { installable: installableArgument },
  flags: sourceFlags,
  json: "An object with attrPath, name, pname, version, description, licenses, homepage, mainProgram, outputs and position; what is unknown is null.",
  examples: [
    { description: "Learn about a bundled tool", command: "firn info prettier" },
    {
      description: "Find a package's definition in a checkout of nixpkgs",
      command: "firn info --file ~/nixpkgs hello",
    },
  ],
  async run(invocation) {
    const { args, output } = invocation;
    const resolver = await openResolver(invocation, { readOnly: true });
    const info = await packageInfo(await resolver.resolve(args.installable), resolver.workspace);
    const rows = Object.entries({
      Name: info.pname,
      Version: info.version,
      Description: info.description?.trim().replaceAll("\n", " "),
      Licence: info.licenses.join(", "),
      Homepage: info.homepage,
      Program: info.mainProgram,
      Outputs: info.outputs.join(", "),
      Attribute: info.attrPath,
      "Defined at": info.position,
    });
    output.result(info, () =>
      columns(rows.flatMap(([label, value]) => (value ? [[output.style.bold(`${label}:`), value]] : []))),
    );
  },
});
