import { expect, test } from "vitest";
import { withMake } from "../support/derivations.js";
import { lacks } from "../support/programs.js";
import { createScratch, firnPath } from "../support/scratch.js";

test.skipIf(lacks("busybox", "script"))("a log is exact in a pipe, and only text on a terminal", async () => {
  const scratch = createScratch();
  const noisy = "a\x1b]0;title\x07b\x1b[2Jc\u009b2Jd";
  scratch.write("noise", noisy);
  scratch.write("default.nix", `${withMake()} make "noisy" "cat \${./noise}; touch $out" { }`);
  const onTerminal = (line) => scratch.run("script", ["-qec", `${firnPath} ${line}`, "/dev/null"]);

  const events = await onTerminal("build -f . --log-format internal-json");
  expect(events).toContain("\\u009b2Jd");
  expect(await scratch.firn(["log", "./result"])).toBe(noisy);
  for (const line of ["log ./result", "nix-store --read-log ./result"])
    expect(await onTerminal(line)).toBe("abc2Jd\r");
});
