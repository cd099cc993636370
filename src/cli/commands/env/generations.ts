import { listGenerations } from "../../../profile/generations/generations.ts";
import { findProfile } from "../../../profile/profile.ts";
import { defineCommand } from "../../command.ts";
import { profileFlags } from "../../options/profile.ts";
import { columns } from "../../output/output.ts";
import { localTime } from "../../output/profile-lines.ts";

export default defineCommand({
  summary: "List a profile's generations",
  flags: profileFlags,
  json: "[{generation, date, current, parent, command, path}], oldest first",
  examples: [{ description: "See where a rollback can go", command: "firn env generations" }],
  run({ flags, context, output }) {
    const generations = listGenerations(findProfile(flags.profile, context));
    const data = generations.map(({ number, time, current, parent = null, command = null, tree }) => {
      return { generation: number, date: new Date(time).toISOString(), current, parent, command, path: tree };
    });
    const { dim, green } = output.style;
    output.result(data, () =>
      columns(
        generations.map(({ number, time, current, command = "" }) => [
          String(number),
          localTime(time),
          current ? green("(current)") : "",
          dim(command),
        ]),
      ),
    );
  },
});
