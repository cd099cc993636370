import { expect, test } from "vitest";
import { shells } from "../../src/profile/login-shell.ts";
import { searchPathLines } from "../../src/profile/activation-shell-code.ts";
import { lacks, locate } from "../support/programs.js";
import { createScratch } from "../support/scratch.js";

for (const shell of shells) {
  test.skipIf(lacks(shell))(`${shell} gets each folder once, and keeps the system's`, async () => {
    const scratch = createScratch();
    const link = scratch.path("it's a $(profile) \\ [x]*");
    const code = searchPathLines(shell, link).join("\n");
    const printed = await scratch.run(
      locate(shell),
      ["-c", `${code}\n${code}\nprintenv PATH MANPATH XDG_DATA_DIRS`],
      {
        env: { PATH: "/usr/bin:/bin" },
      },
    );
    const [path, manuals, data] = printed.split("\n");
    expect(path).toBe(`${link}/bin:/usr/bin:/bin:${scratch.home}/.local/bin`);
    expect(manuals).toBe(`${link}/share/man:`);
    expect(data).toBe(`${link}/share:/usr/local/share:/usr/share`);
  });
}
