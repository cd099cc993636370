import { defineCommand } from "../../command.ts";
import { deleteAndReport, pruningFlags, pruningJson } from "./delete-generations.ts";

export default defineCommand({
  summary: "Delete all but the current generation; Nix's name for 'delete-generations old'",
  flags: pruningFlags,
  json: pruningJson,
  examples: [{ description: "Keep a month of history", command: "firn env wipe-history --older-than 30d" }],
  run: (invocation) => deleteAndReport(invocation, ["old"]),
});
