import { existsSync, mkdirSync, symlinkSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Completer } from "../../src/cli/completion/find-candidates.ts";
import { findPosition } from "../../src/cli/completion/word-under-cursor.ts";
import { Resources } from "../../src/cli/dispatch/invocation.ts";
import { shellSplit } from "../../src/system/text/shell-quoting.ts";
import { lacks } from "../support/programs.js";
import { createScratch, firnPath } from "../support/scratch.js";
import { openTerminal } from "../support/terminal.js";

function project() {
  const scratch = createScratch();
  const { system } = scratch.context().settings;
  scratch.write("dependency/flake.nix", "{ outputs = _: { }; }");
  scratch.write(
    "home/my flake/flake.nix",
    `{
    inputs.library.url = "path:${scratch.path("dependency")}";
    outputs = _: { packages.${system} = { server = 1; "odd$(touch pwned)" = 1; }; devShells.${system}.service = 1; lib.nested = 1; };
  }`,
  );
  scratch.write("set.nix", '{ x ? 1 }: { alpha.beta = throw "lazy"; }');
  return scratch;
}

describe("candidates", () => {
  /** The cursor is at the "|". */
  async function wordsAt(scratch, line) {
    const words = shellSplit(line);
    const position = await findPosition(
      words.map((word) => word.replace("|", "")),
      words.findIndex((word) => word.includes("|")),
    );
    const context = scratch.context();
    const resources = new Resources(context);
    try {
      const found = await new Completer(position, context, resources).candidates();
      return found.map(({ word }) => word).filter((word) => word.startsWith(position.typed));
    } finally {
      await resources.close();
    }
  }

  test.each([
    ["buil|", ["build"]],
    ["--store x env rollb|", ["rollback"]],
    ["build --no-li|", ["--no-link"]],
    ["build --no-substi|", ["--no-substitute"]],
    ["build --log-format=inter|", ["internal-json"]],
    ["build --option tarball-|", ["tarball-ttl"]],
    ["build --option sandbox r|", ["relaxed"]],
    ["run prett|", ["prettier"]],
    ["build '~/my flake#ser|'", ["~/my flake#server"]],
    ["develop '~/my flake#ser|'", ["~/my flake#service", "~/my flake#server"]],
    ["eval '~/my flake#lib.|'", ["~/my flake#lib.nested"]],
    ["eval alpha.| -f set.nix", ["alpha.beta"]],
    ["build --override-input | x '~/my flake'", ["library"]],
    ["flake update --flake '~/my flake' |", ["library"]],
    ["build path:./dep|", ["path:./dependency/"]],
  ])("%s", async (line, expected) => {
    const scratch = project();
    expect(await wordsAt(scratch, line)).toEqual(expected);
    expect(existsSync(scratch.path("home/my flake/flake.lock"))).toBe(false);
  });

  test("installed names, generations and profiles", async () => {
    const scratch = project();
    scratch.write("tool-1.2/bin/tool", "");
    await scratch.firn(["env", "install", await scratch.firn(["store", "add", "tool-1.2"])]);
    expect([await wordsAt(scratch, "env remove |"), await wordsAt(scratch, "env rollback --to |")]).toEqual([
      ["tool"],
      ["1"],
    ]);
    for (const line of ["env switch |", "env clone d|", "env list --profile |"])
      expect(await wordsAt(scratch, line)).toEqual(["default"]);
    expect(await wordsAt(scratch, "env switch ./tool|")).toEqual(["./tool-1.2/"]);
  });

  test("an endless evaluation is given up", async () => {
    const scratch = project();
    scratch.write(
      "endless.nix",
      "let l = builtins.genList (x: x) 100000; in builtins.foldl' (a: _: builtins.foldl' (b: _: builtins.foldl' (c: _: c) b l) a l) { } l",
    );
    expect(
      await scratch.tryFirn(["eval", "-f", "endless.nix", ""], { env: { FIRN_COMPLETE: "4" } }),
    ).toMatchObject({ status: 0, stdout: "", stderr: "" });
  });
});

const shells = {
  bash: ["bash --norc", 'eval "$(firn completions bash)"; PS1="ready> "'],
  zsh: ["zsh -f", 'autoload compinit; compinit -u -D; eval "$(firn completions zsh)"; PS1="ready> "'],
  fish: [
    "fish --no-config",
    "firn completions fish | source; set fish_autosuggestion_enabled 0; function fish_prompt; echo 'ready> '; end",
  ],
};

describe.for(Object.keys(shells))("in %s", (shell) => {
  const absent = lacks("tmux", shell);
  let scratch, terminal;

  beforeAll(async () => {
    if (absent) return;
    scratch = project();
    mkdirSync(scratch.path("bin"));
    symlinkSync(firnPath, scratch.path("bin/firn"));
    terminal = await openTerminal(scratch, shells[shell][0], {
      env: { PATH: `${scratch.path("bin")}:${process.env.PATH}` },
    });
    await terminal.type(`${shells[shell][1]}; clear\n`);
    await terminal.shows(/^ready>/m);
  });
  afterAll(() => terminal?.close());

  // On a loaded machine completion may rightly give up, so a line is tried again.
  test.skipIf(absent).for([
    ["firn env rollb", /> firn env rollback$/m],
    ["firn build --log-format=inter", /> firn build --log-format=internal-json$/m],
    ["firn build path:./dep", /> firn build path:\.\/dependency\/$/m],
    ["firn build ~/my\\ flake\\#se", /> firn build ~\/my\\ flake\\?#server$/m],
    ["firn build ~/my\\ flake\\#od", /#odd\\\$\\\(touch\\ pwned\\\)$/m],
    ["firn env d\t", /delete-generations\s.*Delete/],
  ])("%s", { retry: 4 }, async ([typed, expected]) => {
    await terminal.press("C-c");
    await terminal.shows(/^ready>$/m);
    await terminal.type("clear\n");
    await terminal.shows(/^ready>$/);
    await terminal.type(`${typed}\t${typed.endsWith("\t") ? "\t" : ""}`);
    await terminal.shows(expected, 8000);
    expect(existsSync(scratch.path("pwned"))).toBe(false);
  });
});
