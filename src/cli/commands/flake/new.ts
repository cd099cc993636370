import { defineCommand } from "../../command.ts";
import { startFromTemplate, templateFlags, templateJson } from "../../options/template.ts";

export default defineCommand({
  summary: "Create a flake in a new folder from a template",
  args: { folder: { complete: "directory", description: "Where to create it" } },
  flags: templateFlags,
  json: templateJson,
  examples: [{ description: "Start a project", command: "firn flake new hello" }],
  run: (invocation) => startFromTemplate(invocation, invocation.args.folder),
});
