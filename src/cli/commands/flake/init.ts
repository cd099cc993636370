import { defineCommand } from "../../command.ts";
import { startFromTemplate, templateFlags, templateJson } from "../../options/template.ts";

export default defineCommand({
  summary: "Create a flake in this folder from a template",
  description:
    "No file is overwritten. In a git repository, the new files are added with --intent-to-add, so that the flake can see them.",
  flags: templateFlags,
  json: templateJson,
  examples: [
    { description: "Start from the default template", command: "firn flake init" },
    { description: "Start from a flake's template", command: "firn flake init --template templates#rust" },
  ],
  run: (invocation) => startFromTemplate(invocation, "."),
});
