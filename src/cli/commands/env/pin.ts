import { pinPackages } from "../../../profile/pin.ts";
import { findProfile } from "../../../profile/profile.ts";
import { type Command, defineCommand } from "../../command.ts";
import {
  changeFlags,
  commitOptionsOf,
  selectionArguments,
  selectionFlags,
  selectionOf,
} from "../../options/profile.ts";
import { changeJson, printChange } from "../../output/profile-lines.ts";

/** `pin` and `unpin` differ only in what they set. */
export function definePinning(
  pinned: boolean,
  help: Pick<Command, "summary" | "description" | "examples">,
): Command {
  return defineCommand({
    ...help,
    args: selectionArguments,
    flags: { ...selectionFlags, ...changeFlags },
    json: changeJson,
    async run(invocation) {
      const { flags, context, resources, output } = invocation;
      const profile = findProfile(flags.profile, context);
      const options = { ...commitOptionsOf(invocation), pinned };
      printChange(
        await pinPackages(await resources.store(), profile, selectionOf(invocation), context, options),
        output,
      );
    },
  });
}

export default definePinning(true, {
  summary: "Hold packages at their versions",
  description:
    "'firn env upgrade' passes over a pinned package. Installing another version by hand still replaces it.",
  examples: [{ description: "Keep this TypeScript", command: "firn env pin typescript" }],
});
