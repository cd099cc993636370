// Projects as people meet them: in each shell, in a real terminal.
import { mkdirSync, symlinkSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { shells } from "../../src/profile/login-shell.ts";
import { lacks } from "../support/programs.js";
import { firnPath } from "../support/scratch.js";
import { openTerminal } from "../support/terminal.js";
import { createNixpkgs, createUser } from "./support.js";

const nixpkgs = createNixpkgs();

const startUpFiles = {
  bash: [".bashrc", `eval "$(firn env activate bash)"; PS1='> '`],
  zsh: [".zshrc", `eval "$(firn env activate zsh)"; PS1='> '`],
  fish: [
    ".config/fish/config.fish",
    "firn env activate fish | source; function fish_prompt; echo -n '> '; end",
  ],
};

for (const shell of shells) {
  test.skipIf(lacks("tmux", shell))(`${shell} follows an offer, a sync and an edit`, async () => {
    const { scratch, folder } = createUser(nixpkgs);
    const [file, code] = startUpFiles[shell];
    scratch.write(`home/${file}`, code);
    // Or fish would start to index the machine's manuals.
    mkdirSync(scratch.path("home/.local/share/fish/generated_completions"), { recursive: true });
    scratch.write("bin/hello", "#!/bin/sh\necho hello of my own\n", 0o755);
    symlinkSync(firnPath, scratch.path("bin/firn"));
    folder("one", { ".tool-versions": "hello 1\nabsent 1\n" });
    folder("two", { "firn.json": '{"packages": ["hello@2"], "env": {"WHO": "two"}}' });
    const terminal = await openTerminal(scratch, `env PATH=${scratch.path("bin")}:"$PATH" ${shell}`);
    onTestFinished(terminal.close);
    const enter = async (line, expected) => {
      await terminal.type(`${line}\n`);
      return terminal.shows(expected);
    };

    await terminal.shows(/>$/);
    await enter(
      "cd one; hello; firn add",
      /of my own[^]*hello@1 +from .tool-versions[^]*cannot supply 'absent 1'[^]*\[y\/N\]/,
    );
    await enter("y", /updated firn.json[^]*>$/);
    await enter("clear; hello; cd ../two; hello", /^hello 1.0\nhello of my own\nfirn: .*not set up.*\n>$/);
    await enter("firn sync", /updated[^]*>$/);
    await enter(
      "clear; echo '{}' >firn.json; hello; echo $WHO",
      /^hello 2.0\ntwo\nfirn: .*has changed.*\n>$/,
    );
    expect(await enter('clear; cd ..; hello; echo "<$WHO>"', /<>\n>$/)).toBe("hello of my own\n<>\n>");
  });
}
