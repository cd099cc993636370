import { constants, existsSync, readlinkSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { withMake } from "../support/derivations.js";
import { lacks } from "../support/programs.js";
import { createScratch, firnPath } from "../support/scratch.js";

const packages = () => `${withMake()}
  let
    tools = name: programs: make name (builtins.concatStringsSep "\\n" (map (program: ''
      mkdir -p $out/bin
      printf '#!%s sh\\necho "%s $*"\\n[ "$1" != exit ] || exit $2\\n' \${busybox} \${program} > $out/bin/\${program}
      chmod +x $out/bin/\${program}
    '') programs)) { };
  in rec {
    greet = tools "greet-1.0" [ "greet" "other" ];
    only = tools "package-2" [ "lone" ];
    main = tools "main-2" [ "a" "b" ] // { meta.mainProgram = "b"; };
    many = tools "many-2" [ "a" "b" ];
    split = make "split" "echo $dev > $out; echo dev > $dev" { outputs = [ "out" "dev" ]; };
    broken = make "broken" "echo the last words; exit 3" { };
    text = "\${split.dev}";
    choose = { word ? "default" }: { it = make "chosen" "echo \${word} > $out" { }; };
  }`;

function project(options) {
  const scratch = createScratch(options);
  scratch.write("default.nix", packages());
  return scratch;
}

describe.skipIf(lacks("busybox", "nix"))("build", () => {
  test("its paths and JSON are those of Nix, and its links are roots to Nix", async () => {
    const scratch = project();
    const built = await scratch.firnJson(["build", "-f", ".", "split^*", "greet"]);
    const byNix = JSON.parse(await scratch.nix(["nix", "build", "--json", "--no-link", "-f", ".", "greet"]));
    expect(built.slice(1)).toEqual(byNix);
    const targets = ["result", "result-dev", "result-1"].map((link) => readlinkSync(scratch.path(link)));
    expect(targets).toEqual([built[0].outputs.out, built[0].outputs.dev, built[1].outputs.out]);
    await scratch.nix(["nix-store", "--gc"]);
    expect(targets.filter((target) => !existsSync(target))).toEqual([]);
    await scratch.nix(["nix-store", "--verify", "--check-contents"]);
  });

  test("a link, a derivation's output and a string name the same path", async () => {
    const scratch = project();
    const [{ drvPath, outputs }] = await scratch.firnJson(["build", "-f", ".", "split^dev", "-o", "link"]);
    for (const installable of [["./link-dev"], [`${drvPath}^dev`], ["-f", ".", "text"]]) {
      expect(await scratch.firn(["build", "--no-link", "--print-out-paths", ...installable])).toBe(
        outputs.dev,
      );
    }
  });

  test("--dry-run names the work and does none", async () => {
    const scratch = project();
    const { stdout, stderr } = await scratch.tryFirn(["build", "-f", ".", "greet", "--dry-run", "--json"]);
    const [{ drvPath, outputs }] = JSON.parse(stdout);
    expect(stderr).toBe(`this derivation will be built:\n  ${drvPath}\n`);
    expect([outputs.out, scratch.path("result")].filter(existsSync)).toEqual([]);
  });

  test("arguments reach a function on the attribute path", async () => {
    const scratch = project();
    await scratch.firn(["build", "-f", ".", "choose.it", "--argstr", "word", "given"]);
    expect(scratch.read("result")).toBe("given\n");
  });

  test("a failure shows its last lines, exits 100 and links nothing", async () => {
    const scratch = project();
    const { status, stdout, stderr } = await scratch.tryFirn(["build", "-f", ".", "broken", "--json"]);
    expect(status).toBe(100);
    expect(stderr).toContain("> the last words");
    expect(JSON.parse(stdout).error).toMatchObject({ code: "build-failed", log: ["the last words"] });
    expect(existsSync(scratch.path("result"))).toBe(false);
  });

  test.each([
    [["-f", ".", "gret"], /'gret'[^]*hint: did you mean 'greet'/],
    [["-f", ".", "split^dve"], /has no output 'dve'\nhint: did you mean 'dev'/],
    [["firnpkgs#lib"], /is a set, not a package\nhint: name one of its attributes/],
    [["-f", ".", "nothing-like-it"], /\nhint: the names here are 'broken', /],
    [["--expr", "1 +"], /^error: syntax error[^]*\nhint: finish the expression/],
    [["-f", "absent.nix"], /absent\.nix[^]*hint: /],
    [["firnpkgs#pretier"], /^error: firnpkgs has no package 'pretier'\nhint: did you mean 'prettier'\?\n$/],
    [["pretier"], /^error: firnpkgs has no package 'pretier'\nhint: did you mean 'prettier'\?\n$/],
  ])("%j is explained", async (args, message) => {
    expect(await project().tryFirn(["build", ...args])).toMatchObject({
      status: 1,
      stdout: "",
      stderr: expect.stringMatching(message),
    });
  });

  test("--log-format internal-json gives Nix's events", async () => {
    const { stderr } = await project().tryFirn([
      "build",
      "-f",
      ".",
      "broken",
      "--log-format",
      "internal-json",
    ]);
    const events = stderr
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line.replace(/^@nix /, "")));
    const { id } = events.find(({ action, type }) => action === "start" && type === 105);
    expect(events).toContainEqual({ action: "result", id, type: 101, fields: ["the last words"] });
    expect(events).toContainEqual({ action: "stop", id });
    expect(events.at(-1)).toMatchObject({ action: "msg", level: 0 });
  });
});

describe.skipIf(lacks("busybox"))("run", () => {
  test.each([
    ["greet", "greet"],
    ["only", "lone"],
    ["main", "b"],
  ])("the package %s runs %s", async (attribute, program) => {
    expect(await project().firn(["run", "-f", ".", attribute, "--", "a b", "--json"])).toBe(
      `${program} a b --json`,
    );
  });

  test("several programs are listed", async () => {
    expect((await project().tryFirn(["run", "-f", ".", "many"])).stderr).toContain(
      "has several programs: 'a' and 'b'",
    );
  });

  test("the exit status is the program's", async () => {
    expect((await project().tryFirn(["run", "-f", ".", "greet", "exit", "7"])).status).toBe(7);
  });

  test("a flake's app comes before its package", async () => {
    const scratch = project();
    const system = scratch.context().settings.system;
    scratch.write("flake/all.nix", packages());
    scratch.write(
      "flake/flake.nix",
      `{ outputs = _: let all = import ./all.nix; in {
      packages.${system}.default = all.greet;
      apps.${system}.default = { type = "app"; program = "\${all.greet}/bin/other"; };
    }; }`,
    );
    expect(await scratch.firn(["run", "--impure"], { cwd: scratch.path("flake") })).toBe("other ");
  });
});

describe.skipIf(lacks("busybox"))("shell", () => {
  test("it starts SHELL with the packages first on the PATH", async () => {
    const printed = await project().firn(["shell", "-f", ".", "greet", "only"], {
      env: { SHELL: "/bin/sh" },
      input: "greet 1; lone 2",
    });
    expect(printed).toBe("greet 1\nlone 2");
  });

  test("the environment is shaped by flags alone", async () => {
    const scratch = project();
    const namesWith = async (...flags) =>
      (
        await scratch.firn(["shell", "-f", ".", "greet", ...flags, "--command", "/usr/bin/env"], {
          env: { A: "1", B: "2" },
        })
      )
        .split("\n")
        .map((line) => line.split("=")[0])
        .sort();
    expect(await namesWith("--ignore-environment", "--keep", "A")).toEqual(["A", "PATH"]);
    expect(await namesWith("--unset", "A")).toEqual([...Object.keys(scratch.env), "B"].sort());
  });

  test.skipIf(process.platform !== "linux")(
    "the program gets the inherited descriptors, and none of Node's",
    async () => {
      const script =
        'echo piped | "$0" shell -f . greet -c sh -c "$1" 3>three 6<&0 7>&1 9>nine </dev/null | cat';
      const inner = "echo a >&3; echo b >&9; cat <&6 >&7; cd /proc/$$/fd; echo ?";
      const scratch = project();
      // The shell lists the folder through the lowest free descriptor, 4.
      expect(await scratch.run("sh", ["-c", script, firnPath, inner])).toBe("piped\n0 1 2 3 4 6 7 9");
      expect([scratch.read("three"), scratch.read("nine")]).toEqual(["a\n", "b\n"]);
    },
  );

  test.skipIf(process.platform !== "linux")(
    "a pipe stays blocking, for the program and after Firn",
    async () => {
      const flags = "grep flags /proc/self/fdinfo/1 /proc/self/fdinfo/2 /proc/self/fdinfo/0";
      const script = `true | { ${flags}; "$0" shell -f . greet -c ${flags} | cat; "$0" build -f . only; ${flags}; } 2>&1 | cat`;
      const lines = (await project().run("sh", ["-c", script, firnPath])).match(/(?<=flags:\s)\d+/g);
      expect(lines.map((octal) => parseInt(octal, 8) & constants.O_NONBLOCK)).toEqual(Array(9).fill(0));
    },
  );

  test("signals reach the program, and none is left ignored", async () => {
    const result = await project().tryFirn([
      "shell",
      "-f",
      ".",
      "greet",
      "-c",
      "sh",
      "-c",
      "kill -PIPE $$; echo survived",
    ]);
    expect(result).toMatchObject({ signal: "SIGPIPE", stdout: "" });
  });

  test("a running shell keeps its packages through a collection", async () => {
    const script =
      'greet=$(command -v greet); exec env -u PATH /bin/sh -c \'"$0" "$1" store gc >/dev/null && "$2" alive\' "$0" "$1" "$greet"';
    expect(
      await project().firn([
        "shell",
        "-f",
        ".",
        "greet",
        "-c",
        "sh",
        "-c",
        script,
        process.execPath,
        firnPath,
      ]),
    ).toBe("greet alive");
  });

  test("a script finds packages beside itself, and keeps its folder and arguments", async () => {
    const scratch = project();
    const script = scratch.write(
      "script",
      `#!${firnPath}\n#! firn shell --file . greet\n#! firn --command sh\ngreet "$PWD" "$@"\n`,
      0o755,
    );
    expect(await scratch.run(script, ["--help", "b c"], { cwd: scratch.home })).toBe(
      `greet ${scratch.home} --help b c`,
    );
  });
});

describe("eval", () => {
  test("--expr is pure and --file is not", async () => {
    const scratch = createScratch();
    const expr = 'builtins.getEnv "HOME"';
    scratch.write("env.nix", expr);
    const results = [
      ["--expr", expr],
      ["--impure", "--expr", expr],
      ["-f", "env.nix"],
    ].map((args) => scratch.firn(["eval", "--raw", ...args]));
    expect(await Promise.all(results)).toEqual(["", scratch.home, scratch.home]);
  });

  test("--apply, standard input and --write-to", async () => {
    const scratch = createScratch();
    await scratch.firn(["eval", "-f", "-", "a", "--apply", "x: { d.f = x; }", "--write-to", "out"], {
      input: '{ a = "text"; }',
    });
    expect(scratch.read("out/d/f")).toBe("text");
  });

  test("an error shows the cause, the line and a hint", async () => {
    const scratch = createScratch();
    const file = scratch.write("bad.nix", 'let major = 1; in\n{ "é" = major + ".0"; }');
    const { status, stderr } = await scratch.tryFirn(["eval", "-f", file, "--json"]);
    expect(status).toBe(1);
    expect(stderr).toMatch(
      /^error: cannot add .*\n {2}at .*bad\.nix:2:\d+\n {4}2 \| \{ "é" = major \+ ".0"; \}\n {6}\| +\^\n[^]*hint: /,
    );
  });
});

describe.skipIf(lacks("busybox"))("a pname or a version that the derivation does not use", () => {
  test.for([
    ["throws", 'throw "not yet"'],
    ["warns", 'builtins.warn "renamed" "1.0"'],
    ["needs a build", 'builtins.readFile (make "costly" "printf 2.0 > $out" { })'],
  ])("and that %s disturbs no command", async ([, value]) => {
    const scratch = createScratch();
    scratch.write(
      "default.nix",
      `${withMake()} (${packages()}).greet // { pname = ${value}; version = ${value}; }`,
    );
    for (const command of ["build", "run", "env install", "nix-build", "nix-env -i"]) {
      const words = command === "nix-build" ? [command] : [...command.split(" "), "-f", "."];
      const { status, stderr } = await scratch.tryFirn(words);
      expect({ command, status, stderr }).toMatchObject({
        status: 0,
        stderr: expect.not.stringMatching(/renamed|costly/),
      });
    }
    expect(Object.values((await scratch.firnJson(["env", "list"])).elements)).toMatchObject([
      { version: "1.0" },
    ]);
  });
});
