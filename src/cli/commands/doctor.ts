import { diagnose, type Finding } from "../../packages/doctor.ts";
import { defineCommand } from "../command.ts";
import { columns } from "../output/output.ts";
import type { Style } from "../output/colours.ts";

export default defineCommand({
  summary: "Check the set-up, and say how to mend what is wrong",
  description:
    "It reports the store in use and why, the sandbox, PATH, the profile, the caches and the free space. " +
    "It tries each cache, and says which proxy and certificates it used. " +
    "The exit status is 1 if something does not work at all, and 0 if there are only warnings.",
  json: "{healthy, findings: [{topic, status, message, remedy}]}; a status is 'ok', 'warning' or 'error'",
  examples: [{ description: "Find out why something does not work", command: "firn doctor" }],
  async run({ context, output }) {
    const findings = await diagnose(context);
    const healthy = findings.every(({ status }) => status !== "error");
    output.result({ healthy, findings }, () =>
      columns(findings.flatMap((finding) => rowsOf(finding, output.style))),
    );
    return healthy ? 0 : 1;
  },
});

function rowsOf({ topic, status, message, remedy }: Finding, style: Style): string[][] {
  const paint = { ok: style.green, warning: style.yellow, error: style.red }[status];
  return [
    [paint(status), style.bold(topic), message],
    ...(remedy ? [["", "", `${style.cyan("remedy:")} ${remedy}`]] : []),
  ];
}
