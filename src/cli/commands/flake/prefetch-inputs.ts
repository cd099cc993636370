import { fetchInputs } from "../../../flake/inputs-in-store.ts";
import { defineCommand } from "../../command.ts";
import { lockSubject, subjectArgs, subjectFlags } from "../../options/flake-argument.ts";

export default defineCommand({
  summary: "Fetch all of a flake's inputs into the store",
  description: "An input that cannot be fetched is reported, and the others are fetched all the same.",
  args: subjectArgs,
  flags: subjectFlags,
  examples: [{ description: "Get ready to go offline", command: "firn flake prefetch-inputs" }],
  async run(invocation) {
    const { context } = invocation;
    const { flake, store } = await lockSubject(invocation);
    const failures = await fetchInputs(flake, store, context);
    for (const error of failures) context.events.emit({ type: "error", error: error.toRecord() });
    return failures.length > 0 ? 1 : 0;
  },
});
