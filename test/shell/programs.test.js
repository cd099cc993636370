import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { lacksSandbox } from "../support/builds.js";
import { createScratch } from "../support/scratch.js";

/** A package that links to the files of a folder, so that it needs no builder. */
const packageOf = (folder) =>
  `derivation { name = "tool"; system = "builtin"; builder = "builtin:buildenv"; manifest = "/dev/null"; derivations = [ "true" 5 1 ./${folder} ]; }`;

function project(options) {
  const scratch = createScratch(options);
  scratch.write("program/bin/tool", '#!/bin/sh\necho tool "$@"\n', 0o755);
  scratch.write("manual/share/man/man1/tool.1", ".TH TOOL 1\n");
  // The header's field for the processor.
  scratch.write("foreign/bin/tool", readFileSync("/bin/sh").fill(0x4b, 18, 19), 0o755);
  const packages = ["manual", "foreign"].map((name) => `${name} = ${packageOf(name)};`);
  scratch.write("default.nix", `${packageOf("program")} // { ${packages.join(" ")} }`);
  return scratch;
}

describe("flags that are meant for the program", () => {
  const scratch = project();

  test("go to the default one after --", async () => {
    expect(await scratch.firn(["run", "-f", ".", "--", "--verbose", "-t"])).toBe("tool --verbose -t");
  });

  test.each(["-v1", "-vLx", "--version"])("are refused whole before it: %s", async (flag) => {
    expect(await scratch.tryFirn(["run", "tool", flag])).toMatchObject({
      status: 1,
      stdout: "",
      stderr: expect.stringContaining(`write '-- ${flag}'`),
    });
  });
});

describe("a file that the kernel refuses", () => {
  const scratch = project();
  const runFile = (content) =>
    scratch.tryFirn(["shell", "-f", ".", ".", "-c", scratch.write("file", content, 0o755), "one"]);

  test("runs under sh if it is a text", async () => {
    expect(await runFile('tool "$@"\n')).toMatchObject({ status: 0, stdout: "tool one\n" });
  });

  test.each([
    ["#!/no/such/python\n", "its interpreter '/no/such/python' does not exist"],
    ["#!/bin/sh\r\n", "its first line ends in CRLF"],
    ["MZ\0\0", "it is not a program for this machine"],
  ])("is explained: %j", async (content, reason) => {
    expect((await runFile(content)).stderr).toContain(reason);
  });

  test.skipIf(lacksSandbox())("is explained in a private root too", async () => {
    const { stderr } = await project({ privateRoot: true }).tryFirn(["run", "-f", ".", "foreign"]);
    expect(stderr).toContain("it is not a program for this machine");
  });
});

test("in a shell, PATH and MANPATH lead to an output that has only manuals", async () => {
  const printed = await project().firn(
    ["shell", "-f", ".", "manual", "-c", "sh", "-c", "echo $PATH; echo $MANPATH"],
    {
      env: { MANPATH: "/mine" },
    },
  );
  const [[bin], manuals] = printed.split("\n").map((line) => line.split(":"));
  expect(manuals).toEqual([join(bin, "../share/man"), "/mine"]);
  expect(readFileSync(join(manuals[0], "man1/tool.1"), "utf8")).toContain("TOOL");
});
