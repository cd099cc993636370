// The hook on cd, in real shells. The projects' state is written directly, so nothing has to be built.
import { existsSync, mkdirSync, rmSync, symlinkSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { shells } from "../../src/profile/login-shell.ts";
import { searchPathLines } from "../../src/profile/activation-shell-code.ts";
import { fishQuote, shellQuote } from "../../src/system/text/shell-quoting.ts";
import { readFiles } from "../../src/project/files/read-and-write.ts";
import { hookLines } from "../../src/project/cd-hook/read-hook-script.ts";
import { projectAt } from "../../src/project/project.ts";
import { publish } from "../../src/project/changes/transaction.ts";
import { lacks, locate } from "../support/programs.js";
import { createScratch } from "../support/scratch.js";

const prompts = {
  bash: 'eval "$PROMPT_COMMAND"',
  zsh: "for hook in $precmd_functions; do $hook; done",
  fish: "emit fish_prompt",
};

function setUp(shell) {
  const scratch = createScratch();
  const context = scratch.context();
  const program = (folder, label) => scratch.write(`${folder}/bin/tool`, `#!/bin/sh\necho ${label}\n`, 0o755);
  program("own", "own");
  const activate = scratch.write(
    "activate",
    [...searchPathLines(shell, scratch.path("profile")), ...hookLines(shell, context)].join("\n"),
  );

  /** A project whose `tool` prints `label`. */
  function project(name, label, env = {}, { trust = true } = {}) {
    scratch.write(`${name}/firn.json`, JSON.stringify({ env }));
    scratch.write(`${name}/firn.lock`, "{}");
    mkdirSync(scratch.path(name, "sub/deep"), { recursive: true });
    const made = projectAt(scratch.path(name), context);
    const files = readFiles(made.folder);
    publish(made, { to: files, synced: files, trust });
    program(label, label);
    if (!existsSync(made.profile)) symlinkSync(scratch.path(label), made.profile);
    return made;
  }

  /** Runs lines with the hook loaded. "PROMPT" does what the shell does before a prompt. */
  async function run(lines, { before = "", env } = {}) {
    const strict = { bash: "set -euC", zsh: "setopt no_unset no_clobber", fish: "" }[shell];
    const script = [strict, before, `source ${activate}`, ...lines]
      .join("\n")
      .replaceAll(/\bPROMPT\b/g, () => prompts[shell]);
    const flags = { bash: [], zsh: ["-f"], fish: ["--no-config"] }[shell];
    const { stdout, stderr } = await scratch.spawn(locate(shell), [...flags, "-c", script], {
      env: { PATH: `${scratch.path("own/bin")}:/usr/bin:/bin`, LANG: "C.UTF-8", ...env },
    });
    return { stdout, lines: stdout.trimEnd().split("\n"), stderr };
  }
  return { scratch, project, run, activate, quote: shell === "fish" ? fishQuote : shellQuote };
}

describe.each(shells.filter((shell) => !lacks(shell)))("in %s", (shell) => {
  test("cd switches between projects at once, nested ones too, and leaving restores everything", async () => {
    const { project, run } = setUp(shell);
    project("a", "A", { WHO: "a", OUTER: "1", KEPT: "a" });
    project("a/inner", "I", { WHO: "inner" });
    project("b", "B", { KEPT: "" });
    const show = `sh -c 'echo $(tool) \${WHO-none} \${OUTER-none} \${KEPT-none}'`;
    const dump = "env | grep -v '^\\(_\\|OLDPWD\\)=' | sort | cksum";
    const places = ["a/sub/deep", "../../inner/sub", "../..", "../b", ".."];
    const { lines, stderr } = await run([dump, ...places.map((place) => `cd ${place} && ${show}`), dump], {
      env: { KEPT: "mine" },
    });
    expect(stderr).toBe("");
    expect(lines.slice(1, -1)).toEqual([
      "A a 1 a",
      "I inner none mine",
      "A a 1 a",
      "B none none",
      "own none none mine",
    ]);
    expect(lines.at(-1)).toBe(lines[0]);
  });

  test("a variable that was not exported is not exported after leaving, and additions to PATH stay", async () => {
    const { project, run } = setUp(shell);
    project("a", "A", { PLAIN: "a" });
    const [before, extend] =
      shell === "fish" ? ["set -g PLAIN mine", "set PATH /added $PATH"] : ["PLAIN=mine", "PATH=/added:$PATH"];
    const { lines } = await run(
      [
        "cd a",
        "printenv PLAIN",
        extend,
        "cd ..",
        "echo $PLAIN",
        "printenv PLAIN || echo hidden",
        "printenv PATH",
      ],
      { before },
    );
    expect(lines).toEqual(["a", "mine", "hidden", expect.stringMatching(/^\/added:(?!.*projects)/)]);
  });

  test("values and the names of folders stay text", async () => {
    const { scratch, project, run, quote } = setUp(shell);
    const value = "$(touch ran) `touch ran` (touch ran) ${HOME} ~ * \\n '\" a[$(touch ran)]=;\né\n";
    const name = "-it's $(touch ran) [x]* a:b é\\\n";
    project(name, "A", { TEXT: value, RANDOM: value, UID: value, version: value });
    const { stdout } = await run([
      `cd ${quote(scratch.path(name))}`,
      "PROMPT",
      "tool",
      "printenv TEXT",
      "cd ..",
      "tool",
    ]);
    expect(stdout).toBe(`A\n${value}\nown\n`);
    expect([scratch.path("ran"), scratch.path(name, "ran")].filter(existsSync)).toEqual([]);
  });

  test("a folder that is not trusted sets nothing, and is mentioned once", async () => {
    const { project, run } = setUp(shell);
    project("a", "A");
    for (const name of ["clone", "a/clone"]) project(name, "C", { WHO: "clone" }, { trust: false });
    const show = "tool; printenv WHO || true";
    const { lines, stderr } = await run([
      "cd clone",
      "PROMPT",
      show,
      "cd sub",
      "PROMPT",
      "cd ../../a/clone",
      show,
    ]);
    expect(lines).toEqual(["own", "A"]);
    expect(stderr).toBe("firn: this project's tools are not set up; if you trust it, run 'firn sync'\n");
  });

  test("trust outlasts a pull, but does not pass to another folder at the same path", async () => {
    const { scratch, project, run } = setUp(shell);
    project("a", "A", { WHO: "a" });
    const visit = ["cd a", "PROMPT", "tool", "printenv WHO || true"];
    const other = JSON.stringify({ env: { WHO: "other" } });
    rmSync(scratch.path("a/firn.json"));
    scratch.write("a/firn.json", other);
    expect(await run(visit)).toMatchObject({ lines: ["A", "a"], stderr: expect.stringContaining("changed") });

    rmSync(scratch.path("a"), { recursive: true });
    scratch.write("a/firn.json", other);
    expect(await run(visit)).toMatchObject({
      lines: ["own"],
      stderr: "firn: this project's tools are not set up; if you trust it, run 'firn sync'\n",
    });
  });

  test("a link into a project leads to it", async () => {
    const { scratch, project, run } = setUp(shell);
    project("a", "A");
    symlinkSync(scratch.path("a/sub"), scratch.path("link"));
    expect((await run(["cd link", "tool"])).lines).toEqual(["A"]);
  });

  test.each([
    ["an edit", "echo x >> firn.json"],
    ["an older lock", "echo x > old; touch -t 200101010000 old; mv old firn.lock"],
    ["a deleted lock", "rm firn.lock"],
  ])("%s is told once, and a touch never", async (_, change) => {
    const { project, run } = setUp(shell);
    project("a", "A");
    const aged = "touch -t 200101010000 . firn.json firn.lock";
    const { stderr } = await run([
      ...["cd a", "PROMPT", "touch firn.json firn.lock", "PROMPT", aged, "PROMPT", "echo now >&2"],
      ...[change, "PROMPT", "PROMPT", "cd ..", "PROMPT", "cd a", "PROMPT"],
    ]);
    expect(stderr).toBe(
      "now\nfirn: firn.json or firn.lock has changed since the last sync; run 'firn sync'\n",
    );
  });

  test("a sync takes effect at the next prompt", async () => {
    const { scratch, project, run } = setUp(shell);
    const { environmentFile } = project("a", "A", { NEW: "new" });
    await scratch.run("cp", [environmentFile, "next"]);
    project("a", "A", { OLD: "old" });
    const { lines } = await run(["cd a", `cp ../next ${environmentFile}`, "PROMPT", "printenv OLD NEW"]);
    expect(lines).toEqual(["new"]);
  });

  test.each(shells.filter((inner) => !lacks(inner)))(
    "%s, started in a project, puts it first and can leave it",
    async (inner) => {
      const { scratch, project, run } = setUp(shell);
      project("a", "A", { KEPT: "a", NEW: "a" });
      const startUp = inner === "fish" ? "set PATH $argv[1] $PATH" : "PATH=$1:$PATH";
      const code = [
        startUp,
        ...hookLines(inner, scratch.context()),
        "tool",
        "cd ..",
        "tool",
        "printenv KEPT NEW",
      ];
      const script = scratch.write("inner", code.join("\n"));
      scratch.write("store/x/bin/tool", "#!/bin/sh\necho asked\n", 0o755);
      const start = (folder) => `${inner} ${script} ${scratch.path(folder)} || true`;
      const { lines } = await run(["cd a", start("own/bin"), start("store/x/bin")], {
        env: { KEPT: "mine" },
      });
      expect(lines).toEqual(["A", "own", "mine", "asked", "asked", "mine"]);
    },
  );

  test("no program is started", async () => {
    const { project, run } = setUp(shell);
    project("a", "A", { WHO: "a" });
    const { stdout, stderr } = await run(["cd a", "PROMPT", "PROMPT", "echo $WHO", "cd ..", "PROMPT"], {
      env: { PATH: "/nowhere" },
    });
    expect({ stdout, stderr }).toEqual({ stdout: "a\n", stderr: "" });
  });
});

test("bash keeps the user's cd and prompt command, however often it is activated", async () => {
  const { project, run, activate } = setUp("bash");
  project("a", "A");
  const { lines } = await run([`source ${activate}`, "set +e", "cd a", "tool", "cd absent", "PROMPT"], {
    before: `cd() { echo own cd; builtin cd "$@"; }; PROMPT_COMMAND='echo status $?'`,
  });
  expect(lines).toEqual(["own cd", "A", "own cd", "status 1"]);
});

test("a plain sh passes over the hook", async () => {
  const { scratch, activate } = setUp("bash");
  expect(await scratch.run("sh", ["-euc", `. ${activate}; echo $PATH`])).toContain(
    scratch.path("profile/bin"),
  );
});
