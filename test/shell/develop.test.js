import { mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { lacks, locate } from "../support/programs.js";
import { createScratch, firnPath } from "../support/scratch.js";

const setup = String.raw`
  set -eu -o pipefail
  PATH=
  for input in ''${"$"}{buildInputs[@]:-}; do PATH=$PATH''${"$"}{PATH:+:}$input/bin; done
  export PATH
  unexported=$'two\nlines, "quoted" \\ é'
  declare -a list=(1 "2 3" "")
  declare -A table=(["a b"]=c)
  runHook() { eval "''${"$"}{!1:-}"; }
  greet() { echo "{hello} $1"; }
  set +u
`;

/** A package set with a small stdenv, on this machine's bash. */
function project() {
  const scratch = createScratch({ config: "sandbox = false" });
  scratch.write(
    "pkgs/default.nix",
    `{ greeting ? "hi" }: rec {
      base = attrs: derivation ({
        system = "${scratch.context().settings.system}";
        builder = "${locate("bash")}";
        args = [ "-c" "PATH=/usr/bin:/bin; eval \\"$script\\"" ];
      } // attrs);
      stdenv = base { name = "stdenv"; script = "mkdir $out; cp \${builtins.toFile "setup" ''${setup}''} $out/setup"; };
      runCommand = name: attrs: script: base (attrs // { inherit name script stdenv; });
      tool = runCommand "tool" { } "mkdir -p $out/bin; printf '#!/bin/sh\\necho \${greeting}' > $out/bin/tool; chmod +x $out/bin/tool";
      shell = runCommand "project" {
        buildInputs = [ tool ];
        outputs = [ "out" "dev" ];
        allowedReferences = [ ];
        shellHook = "hooked=yes";
        buildPhase = "echo building in $PWD";
        given = "it's";
      } "exit 1";
      hooked = runCommand "hooked" { shellHook = "export SHELL=/hook"; } "";
      structured = runCommand "structured" { __structuredAttrs = true; numbers = [ 1 2 ]; outputChecks.out.allowedReferences = [ ]; } "";
      pkgs = { inherit runCommand; };
    }`,
  );
  scratch.write(
    "pkgs/flake.nix",
    `{ outputs = _: { devShells.${scratch.context().settings.system}.default = (import ./. { }).shell; }; }`,
  );
  return scratch;
}

describe.skipIf(lacks("bash"))("develop", () => {
  it("gives a shell the builder's variables and functions, and builds only the dependencies", async () => {
    const scratch = project();
    const input =
      'tool; greet "${list[1]}"; echo "$hooked $given $out ${table[a b]} $OWN $HOME"; ls -d "$TMPDIR" >/dev/null';
    const printed = await scratch.firn(["develop", "./pkgs"], { input, env: { OWN: "mine" } });
    expect(printed).toBe(`hi\n{hello} 2 3\nyes it's ${scratch.path("outputs/out")} c mine ${scratch.home}`);
    expect(readdirSync(scratch.path("tmp"))).toEqual([]);

    expect(await scratch.firn(["develop", "./pkgs", "--build"])).toBe(`building in ${scratch.path("pkgs")}`);
    const command = await scratch.tryFirn(["develop", "./pkgs", "-c", "sh", "-c", "cat; exit 7"], {
      input: "piped",
    });
    expect(command).toMatchObject({ status: 7, stdout: "piped" });
  });

  it("lets the hook and the flags choose SHELL, which is otherwise bash", async () => {
    const scratch = project();
    const shellWith = (...args) =>
      scratch.firn(["develop", "-f", "pkgs", ...args, "-c", "sh", "-c", "echo $SHELL"], {
        env: { SHELL: "/mine" },
      });
    expect(await shellWith("shell")).toBe(locate("bash"));
    expect(await shellWith("shell", "--set-env-var", "SHELL", "/flag")).toBe("/flag");
    expect(await shellWith("hooked")).toBe("/hook");
  });

  it("removes a command's temporary folder once it has ended, even if killed, and no sooner", async () => {
    const scratch = project();
    const closeAll = 'for fd in /dev/fd/??; do eval "exec ${fd##*/}>&-"; done';
    const code = `${closeAll}; mkdir -m 500 "$TMPDIR/locked"; sleep 0.5; ls "$TMPDIR"; kill -9 $$`;
    const ended = await scratch.tryFirn(["develop", "./pkgs", "-c", "bash", "-c", code]);
    expect(ended).toMatchObject({ signal: "SIGKILL", stdout: "locked\n" });
    await expect.poll(() => readdirSync(scratch.path("tmp")), { timeout: 60_000 }).toEqual([]);
  });

  it("offers the completions of firnpkgs' mkShell, ahead of the machine's", async () => {
    const scratch = project();
    scratch.write("tool/share/bash-completion/completions/tool", "");
    const expression = `(import ${join(firnPath, "../../pkgs")} { system = builtins.currentSystem; }).lib.mkShell { packages = [ ./tool ]; }`;
    const args = ["develop", "--impure", "--expr", expression, "-c", "sh", "-c", "echo $XDG_DATA_DIRS"];
    expect((await scratch.firn(args)).split(":")).toEqual([
      expect.stringMatching(/-tool\/share$/),
      "/usr/local/share",
      "/usr/share",
    ]);
  });

  it("keeps an environment in a profile, through a collection", async () => {
    const scratch = project();
    await scratch.firn(["develop", "./pkgs", "--profile", "./dev", "-c", "true"]);
    await scratch.firn(["store", "gc"]);
    expect(await scratch.firn(["develop", "./dev", "-c", "tool"])).toBe("hi");
    if (!lacks("nix")) expect(await scratch.nix(["nix", "print-dev-env", "./dev"])).toContain("hooked=yes");
  });

  it("prints code that works in a strict shell, with structured attributes too", async () => {
    const scratch = project();
    const code = await scratch.firn(["print-dev-env", "-f", "pkgs", "structured"]);
    const input = `set -eu\n${code}\necho "\${numbers[1]} \${outputs[out]}"; grep -c numbers "$NIX_ATTRS_JSON_FILE"`;
    expect(await scratch.run("bash", [], { input })).toBe(`2 ${scratch.path("outputs/out")}\n1`);
    expect(readdirSync(scratch.path("tmp"))).toEqual([]);
  });

  it.skipIf(lacks("nix"))("records what Nix records", async () => {
    const scratch = project();
    const args = ["print-dev-env", "-f", "pkgs", "shell", "--json"];
    const [ours, theirs] = [
      JSON.parse(await scratch.firn(args)),
      JSON.parse(await scratch.nix(["nix", ...args])),
    ];
    expect(ours.bashFunctions).toEqual(theirs.bashFunctions);
    for (const name of [
      "PATH",
      "IN_NIX_SHELL",
      "unexported",
      "list",
      "table",
      "given",
      "buildInputs",
      "outputs",
    ])
      expect(ours.variables[name], name).toEqual(theirs.variables[name]);
  });
});

describe.skipIf(lacks("bash"))("nix-shell", () => {
  it("reads shell.nix, and is pure when asked", async () => {
    const scratch = project();
    scratch.write("shell.nix", "{ inNixShell ? false }: assert inNixShell; (import ./pkgs { }).shell");
    const env = { KEPT: "kept", LOST: "lost" };
    const code = 'tool; echo "$IN_NIX_SHELL $hooked $KEPT $LOST."; exit 3';
    expect(
      await scratch.tryFirn(["nix-shell", "--pure", "--keep", "KEPT", "--run", code], { env }),
    ).toMatchObject({
      status: 3,
      stdout: "hi\npure yes kept .\n",
    });
    expect(readdirSync(scratch.path("tmp"))).toEqual([]);
  });

  it("runs a script with the packages of its header, and leaves it its arguments and folder", async () => {
    const scratch = project();
    mkdirSync(scratch.path("bin"));
    symlinkSync(firnPath, scratch.path("bin/nix-shell"));
    const header =
      '#!/usr/bin/env nix-shell\n#! nix-shell -I nixpkgs=pkgs -i bash\n#! nix-shell --argstr greeting "a\\ b" -p tool';
    const script = scratch.write("far/it's a script", `${header}\ntool; echo "$PWD" "$@"\n`, 0o755);
    const env = { PATH: `${scratch.path("bin")}:${scratch.env.PATH}` };
    expect(await scratch.run(script, ["--help", "-p"], { env })).toBe(`a b\n${scratch.folder} --help -p`);
  });
});
