import { spawn } from "node:child_process";
import { once } from "node:events";
import { symlinkSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { isGroup } from "../../src/cli/command.ts";
import root from "../../src/cli/commands/index.ts";
import { inheritedFlags, ownFlags } from "../../src/cli/options/every-command.ts";
import { argumentValues, flagValues, parseWords } from "../../src/cli/dispatch/parser.ts";
import { readScript } from "../../src/cli/dispatch/shebang.ts";
import { childrenOf, findCommand } from "../../src/cli/dispatch/command-tree.ts";
import { shellSplit } from "../../src/system/text/shell-quoting.ts";
import { createScratch, firnPath } from "../support/scratch.js";

async function parse(line) {
  const { node, path, rest, stray } = await findCommand(shellSplit(line));
  if (stray !== undefined) throw new Error(`no command '${stray}'`);
  const own = isGroup(node) ? {} : ownFlags(node);
  const { given, operands } = parseWords(rest, { ...own, ...inheritedFlags(own) }, "firn");
  return {
    path,
    given,
    flags: flagValues(given, own),
    args: argumentValues(operands, node.args ?? {}, "firn"),
  };
}

describe("parsing", () => {
  test("common flags may stand before, between and after the command's words", async () => {
    const { path, given } = await parse("--store build config --option cores 2 show -vvj4");
    expect(path).toEqual(["config", "show"]);
    expect(given.map(({ name, values }) => [name, ...values].join(" "))).toEqual([
      "store build",
      "option cores 2",
      "verbose",
      "verbose",
      "max-jobs 4",
    ]);
  });

  test("a value may start with a dash, or be empty", async () => {
    const { flags } = await parse("eval --arg n -1 --argstr s '' --expr --raw --apply=a=b");
    expect(flags).toMatchObject({
      arg: [["n", "-1"]],
      argstr: [["s", ""]],
      expr: "--raw",
      apply: "a=b",
      raw: false,
    });
  });

  test("--command takes the rest of the line, and -- ends the flags", async () => {
    expect((await parse("shell a -c ls --help -- x")).flags.command).toEqual(["ls", "--help", "--", "x"]);
    expect((await parse("run a -- --json -- x")).args).toEqual({
      installable: "a",
      arguments: ["--json", "--", "x"],
    });
  });

  test("each setting is a flag", async () => {
    const { given } = await parse(
      "build --cores 2 --no-substitute --extra-sandbox-paths /a --relaxed-sandbox --no-http2",
    );
    expect(given.map(({ values }) => values.join("="))).toEqual([
      "cores=2",
      "substitute=false",
      "extra-sandbox-paths=/a",
      "sandbox=relaxed",
      "http2=false",
    ]);
  });
});

test("every command is described, and its examples parse", async () => {
  const all = [{ path: [], node: root }];
  for (const located of all) all.push(...(await childrenOf(located)));
  for (const { path, node } of all) {
    expect.soft(node.summary, path.join(" ")).toMatch(/^[A-Z].*[^.]$/);
    const lines = node.examples.flatMap(({ command }) =>
      [...command.matchAll(/\bfirn ((?:'[^']*'|"[^"]*"|[^|&>;)<])*)/g)].map((match) => match[1]),
    );
    expect.soft(lines, path.join(" ")).not.toEqual([]);
    for (const line of lines) await expect.soft(parse(line), line).resolves.toBeDefined();
  }
});

describe("mistakes", () => {
  test.each([
    [["biuld"], "'biuld' is not a command of 'firn'", "did you mean 'build'?"],
    [["gc"], "'gc' is not a command of 'firn'", "did you mean 'firn store gc'?"],
    [["run", "a"], "'firn run' has no flag '--json'", "to give it to the program, write '-- --json'"],
    [["build", "--no-lnk"], "'firn build' has no flag '--no-lnk'", "did you mean '--no-link'?"],
    [["build", "--option", "cores"], "the flag '--option' needs two values", "see 'firn build --help'"],
    [["eval", "a", "b"], "unexpected argument 'b'", "see 'firn eval --help'"],
  ])("%j gets one error, also as JSON", async ([command, ...rest], message, hint) => {
    const { status, stdout, stderr } = await createScratch().tryFirn([command, "--json", ...rest]);
    expect({ status, stderr }).toEqual({ status: 1, stderr: `error: ${message}\nhint: ${hint}\n` });
    expect(JSON.parse(stdout)).toEqual({ error: { code: "usage", message, hint } });
  });
});

test.each([
  ["build default.nix", "to use a Nix file, write '--file default.nix'"],
  ["store add etc --store /proc/absent", "/proc/absent"],
  ["env activate bash --profile ./a:b", "has a colon"],
  ["env export /proc/absent/file", "cannot write '/proc/absent/file'"],
])("%s is refused", async (line, text) => {
  const { status, stderr } = await createScratch().tryFirn(line.split(" "));
  expect({ status, stderr }).toEqual({ status: 1, stderr: expect.stringContaining(text) });
});

test("Ctrl-C ends a command that waits for its input", async () => {
  const stdio = ["pipe", "ignore", "ignore"];
  const child = spawn(process.execPath, [firnPath, "env", "apply", "-"], { env: createScratch().env, stdio });
  // More than a pipe holds, so once it is written, Firn is reading.
  await new Promise((resolve) => child.stdin.write(Buffer.alloc(4 << 20), resolve));
  child.kill("SIGINT");
  expect(await once(child, "exit")).toEqual([null, "SIGINT"]);
});

describe("output", () => {
  const large = ["eval", "--json", "--expr", "builtins.genList (n: n) 300000"];

  test("a large result arrives whole through a slow pipe", async () => {
    const printed = await createScratch().run("sh", [
      "-c",
      '"$@" | (sleep 1; cat)',
      "sh",
      firnPath,
      ...large,
    ]);
    expect(JSON.parse(printed)).toHaveLength(300000);
  });

  test("a closed pipe ends the command quietly", async () => {
    const result = await createScratch().spawn("bash", [
      "-o",
      "pipefail",
      "-c",
      '"$@" | head -c 4',
      "bash",
      firnPath,
      ...large,
    ]);
    expect(result).toMatchObject({ status: 0, stdout: "[0,1", stderr: "" });
  });

  test("indented JSON keeps large integers and odd strings", async () => {
    const printed = await createScratch().firn([
      "eval",
      "--json",
      "--pretty",
      "--expr",
      '{ a = [ 9007199254740993 "{,:\\"" ]; b = { }; }',
    ]);
    expect(printed).toBe('{\n  "a": [\n    9007199254740993,\n    "{,:\\""\n  ],\n  "b": {}\n}');
  });

  test("a document that is indented already is not indented twice", async () => {
    const printed = await createScratch().firn(["env", "export", "--json", "--pretty"]);
    expect(printed).toBe(JSON.stringify(JSON.parse(printed), null, 2));
  });

  test("a message cannot drive the terminal", async () => {
    const { stderr } = await createScratch().tryFirn([
      "eval",
      "--expr",
      'throw "a\x1b[2Jb\x1b]0;x\x07c\\rd"',
    ]);
    expect(stderr).toContain("error: abcd\n");
    expect(stderr).not.toContain("\x1b");
  });
});

test("a link with a classic command's name is that command", async () => {
  const scratch = createScratch();
  symlinkSync(firnPath, scratch.path("nix-instantiate"));
  expect(await scratch.run(scratch.path("nix-instantiate"), ["--eval", "-E", "1 + 2"])).toBe("3");
});

describe("a script's header", () => {
  const wordsOf = (header) =>
    readScript(createScratch().write("s", `#!/usr/bin/env firn\r\n${header}\r\nbody`), ["x"]).words.slice(
      0,
      -2,
    );

  test.each([
    ["#! firn shell a\n#! firn -c sh", ["shell", "a", "-c", "sh"]],
    ["// #! nix shell .#a", ["shell", ".#a"]],
    ['#! firn eval --expr ``1 + "a"`` ``a```b``', ["eval", "--expr", '1 + "a"', "a``b"]],
    ["#! firn eval --expr ``\n#! firn 1\n#! firn ``", ["eval", "--expr", "\n1\n"]],
  ])("%j", (header, words) => expect(wordsOf(header)).toEqual(words));

  test("shell quotes are refused, not misread", () => {
    expect(() => wordsOf("#! firn eval --expr '1 + 1'")).toThrow(/unquoted '/);
  });
});
