import { existsSync, readdirSync, rmSync, statSync, truncateSync, utimesSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { createScratch } from "../support/scratch.js";
import { openEvaluator, withDrv } from "./support.js";

const logsOf = (scratch) => scratch.path("home/.cache/firn/derivations");

/** Asks with an evaluator of its own, as a command does. */
async function run(scratch, ask, { settings, ...options } = {}) {
  const { evaluator, context, close } = await openEvaluator(
    scratch,
    { "eval-cache": true, ...settings },
    { recallDerivations: true, ...options },
  );
  const result = await ask(evaluator).catch((error) => error.toRecord());
  await close();
  const counts = context.emitted.map(({ text }) => Number(/^recalled (\d+) /.exec(text)?.[1] ?? 0));
  const said = context.emitted.filter(({ type, level }) => type === "trace" || level === "warning");
  return { result, said: said.map(({ text }) => text), recalled: counts.reduce((a, b) => a + b, 0) };
}

/** Checks that the result and the traces are as without any cache, and gives how many derivations were recalled. */
async function recalledBy(scratch, ask, options) {
  const { recalled, ...cached } = await run(scratch, ask, options);
  const { result, said } = await run(scratch, ask, {
    ...options,
    settings: { ...options?.settings, "eval-cache": false },
  });
  expect(cached).toEqual({ result, said });
  return recalled;
}

const pathOf = (name) => async (evaluator) => {
  const path = await evaluator.file(".").select([name, "drvPath"], {}).string();
  return [path, existsSync(path)];
};

/** Three packages that need `base`, whose attribute `text` is given. */
function packageSet(text = '""', more = "") {
  const scratch = createScratch();
  scratch.write(
    "default.nix",
    `${withDrv} { }: rec {
      base = drv "base" { text = ${text}; };
      a = drv "a" { inherit base; }; b = drv "b" { inherit base; }; c = drv "c" { inherit base; };
      ${more}
    }`,
  );
  return scratch;
}

describe("a derivation of an earlier evaluation", () => {
  it("is told apart from its namesakes, however the function was called", async () => {
    const scratch = createScratch();
    scratch.write("make.nix", `${withDrv} n: drv "same" { inherit n; }`);
    scratch.write(
      "default.nix",
      `${withDrv} with builtins; let
        make = import ./make.nix;
        collect = all: n: let it = make n; in if n == null then all else collect (all ++ [ it ]);
        start = collect [ ];
        twice = n: let it = make (if isAttrs n then 9 else n);
          in if isAttrs n then _: [ n.it it ] else { inherit it; __functor = twice; };
        parts = concatLists [
          [ (make 0) (let n = 1; in make n) (with { n = 2; }; make n) (rec { n = 3; it = make n; }.it) ]
          (start 4 5 6 7 null) (twice 8 null)
          (map make [ 15 16 ]) (genList (n: make (n + 17)) 2) (concatMap (n: [ (make n) ]) [ 19 20 ])
          (foldl' (all: n: all ++ [ (make n) ]) [ ] [ 21 22 ])
          (attrValues (mapAttrs (_: make) { "" = 23; a = 24; aaaa = 25; aaaaa = 26; baaaa = 27; }))
          (attrValues (zipAttrsWith (_: make) [ { a = 28; b = 29; } ]))
          (let partial = map make; in partial [ 30 ] ++ partial [ 31 ])
          [ (derivationStrict (make 32).drvAttrs).out ]
        ];
      in { a = drv "a" { inherit parts; }; b = drv "b" { inherit parts; }; }`,
    );
    expect(await recalledBy(scratch, pathOf("a"))).toBe(0);
    expect(await recalledBy(scratch, pathOf("b"))).toBe(28);
  });

  it("is made anew where a call has no lineage", async () => {
    const scratch = packageSet(
      '""',
      `named = n: { inherit n; __toString = self: (drv "same" { inherit (self) n; }).outPath; };
       scoped = n: scopedImport { inherit n drv; } ./scoped.nix;
       parts = [ (named 1) (named 2) (scoped 3) (scoped 4) ];
       d = drv "d" { inherit parts; }; e = drv "e" { inherit parts; };`,
    );
    scratch.write("scoped.nix", 'drv "same" { inherit n; }');
    for (const name of ["d", "e"]) expect(await recalledBy(scratch, pathOf(name))).toBe(0);
  });

  it("belongs to the arguments and the path that led to it", async () => {
    const scratch = createScratch();
    scratch.write(
      "default.nix",
      `${withDrv} let set = m: { n }: rec { base = drv "base" { inherit m n; }; a = drv "a" { inherit base; }; b = drv "b" { inherit base; }; };
       in { one = set 1; two = set 2; }`,
    );
    const select = (n, ...path) =>
      recalledBy(scratch, (evaluator) =>
        evaluator
          .file(".")
          .select([...path, "drvPath"], { n })
          .string(),
      );
    expect([await select(1, "one", "a"), await select(2, "one", "b"), await select(1, "two", "b")]).toEqual([
      0, 0, 0,
    ]);
    expect(await select(1, "one", "b")).toBe(1);
  });

  it("gives what evaluation gives, after any edits", async () => {
    const scratch = createScratch();
    const names = ["a", "b", "c", "d", "e"];
    scratch.write(
      "default.nix",
      `${withDrv} { }: let
        make = name: needs: drv name { inherit shared needs; text = import ./\${name}.nix; };
        shared = import ./shared.nix;
      in rec {
        a = make "a" [ ]; b = make "b" [ a (builtins.getEnv "VARIABLE") ]; c = make "c" [ a ./source ];
        d = make "d" [ b c.drvPath ]; e = make "e" [ c (builtins.pathExists ./extra) ];
      }`,
    );
    for (const name of [...names, "shared"]) scratch.write(`${name}.nix`, "0");
    scratch.write("source", "");
    const env = {};
    const edits = {
      nothing() {},
      package: (name, n) => scratch.write(`${name}.nix`, n === 0 ? 'builtins.trace "said" 0' : `${n}`),
      shared: (_, n) => scratch.write("shared.nix", `${n}`),
      source: (_, n) => scratch.write("source", `${n}`),
      extra: (_, n) => (n % 2 ? scratch.write("extra", "") : rmSync(scratch.path("extra"), { force: true })),
      variable: (_, n) => (env.VARIABLE = `${n}`),
    };
    const name = fc.constantFrom(...names);
    const edit = fc.oneof(fc.constant("nothing"), fc.constantFrom(...Object.keys(edits)));
    let recalled = 0;
    for (const [kind, edited, n, asked] of fc.sample(fc.tuple(edit, name, fc.nat(5), name), {
      seed: 3,
      numRuns: 30,
    })) {
      edits[kind](edited, n);
      recalled += await recalledBy(scratch, pathOf(asked), { env });
    }
    expect(recalled).toBeGreaterThan(5);
  });

  it("outlives an edit of what was read after it", async () => {
    const scratch = packageSet('""', 'tool = drv "tool" { inherit a; src = ./tool.c; };');
    const recalled = [];
    for (const text of ["one", "two", "three"]) {
      scratch.write("tool.c", text);
      recalled.push(await recalledBy(scratch, pathOf("tool")));
    }
    expect(recalled).toEqual([0, 1, 1]);
  });

  it("passes its files on to the answer that used it", async () => {
    const scratch = packageSet("import ./text.nix");
    scratch.write("text.nix", "1");
    await recalledBy(scratch, pathOf("a"));
    expect(await recalledBy(scratch, pathOf("b"))).toBe(1);
    scratch.write("text.nix", "2");
    expect(await recalledBy(scratch, pathOf("b"))).toBe(0);
  });

  it("depends on what was read for an earlier question, even of another file", async () => {
    const scratch = packageSet("import ./shared.nix");
    scratch.write("shared.nix", "import ./text.nix");
    scratch.write("text.nix", "1");
    await recalledBy(scratch, (evaluator) =>
      evaluator
        .file("shared.nix")
        .data()
        .then(() => pathOf("a")(evaluator)),
    );
    scratch.write("text.nix", "2");
    expect(await recalledBy(scratch, pathOf("b"))).toBe(0);
  });

  it("is written again after a collection", async () => {
    const scratch = packageSet();
    await recalledBy(scratch, pathOf("a"));
    expect(await recalledBy(scratch, pathOf("base"))).toBe(1);
    await scratch.firn(["store", "gc"]);
    const recalled = [];
    for (const name of ["base", "b"]) recalled.push(await recalledBy(scratch, pathOf(name)));
    expect(recalled).toEqual([0, 1]);
  });

  it.each([
    ["a trace", 'builtins.trace "said" 1'],
    ["a warning", 'builtins.warn "said" 1'],
    ["the time", "builtins.currentTime > 0"],
  ])("is not kept if it took %s", async (_, text) => {
    const scratch = packageSet(text);
    for (const name of ["a", "b"]) expect(await recalledBy(scratch, pathOf(name))).toBe(0);
  });

  it("is used only after the replies that it was made after", async () => {
    const fetched = 'builtins.fetchurl "file://${toString ./download}"';
    const scratch = packageSet(
      "fetched",
      `fetched = ${fetched}; early = builtins.seq fetched c; later = builtins.seq fetched b;`,
    );
    const settings = { "tarball-ttl": 0 };
    const recalled = [];
    for (const [text, name] of [
      ["1", "a"],
      ["1", "b"],
      ["1", "early"],
      ["2", "later"],
    ]) {
      scratch.write("download", text);
      recalled.push(await recalledBy(scratch, pathOf(name), { settings }));
    }
    expect(recalled).toEqual([0, 0, 1, 0]);
  });

  it("is kept after a download that a hash pins", async () => {
    const scratch = packageSet(
      'builtins.fetchurl { url = "file://${toString ./default.nix}"; sha256 = builtins.hashFile "sha256" ./default.nix; }',
    );
    await recalledBy(scratch, pathOf("a"));
    expect(await recalledBy(scratch, pathOf("b"))).toBe(1);
  });

  it.each([
    ["a trace", "builtins.trace base.drvAttrs 1", (value) => value.data()],
    ["an error", '"${base.drvAttrs}"', (value) => value.data()],
    ["a lazy answer", "base.drvAttrs", (value) => value.render({ format: "classic", strict: false })],
  ])("leaves no thunk to be seen in %s", async (_, shown, ask) => {
    const scratch = packageSet(
      "1 + 1",
      `shown = builtins.trace "first" builtins.seq base.drvPath (${shown});`,
    );
    await recalledBy(scratch, pathOf("a"));
    await recalledBy(scratch, (evaluator) => ask(evaluator.file(".").select(["shown"], {})));
    expect(await recalledBy(scratch, pathOf("b"))).toBe(1);
  });

  it("loses no trace when all is evaluated again after a warning that is given once", async () => {
    const scratch = packageSet(
      "1 + 1",
      `shown = with builtins; seq (tryEval <absent>) (seq base.drvPath (trace base.drvAttrs 1));`,
    );
    const options = { searchPath: [scratch.path("nowhere")] };
    await recalledBy(scratch, pathOf("a"), options);
    const ask = (evaluator) => evaluator.file(".").select(["shown"], {}).data();
    const { said } = await run(scratch, ask, options);
    expect(said).toEqual([expect.stringContaining("nowhere"), expect.stringContaining("text = 2;")]);
  });

  it("lets out no trace of a version that is read in silence", async () => {
    const scratch = packageSet(
      "1 + 1",
      `noisy = builtins.trace "silenced" "1";
       shown = with builtins; a // { version = seq base.drvPath (trace base.drvAttrs noisy); meta.x = noisy; };`,
    );
    await recalledBy(scratch, pathOf("a"));
    const request = { fields: ["version"], meta: ["x"] };
    await recalledBy(scratch, (evaluator) => evaluator.file(".").select(["shown"], {}).derivation(request));
  });

  describe("in pure evaluation, which may read only the files that it has put in the store", () => {
    async function flakeWithFile() {
      const scratch = createScratch();
      const file = 'builtins.toFile "file" "text"';
      const path = await scratch.firn(["eval", "--expr", file]);
      scratch.write(
        "flake/flake.nix",
        `{ outputs = _: ${withDrv} rec {
          base = drv "base" { file = ${file}; };
          read = builtins.seq base.drvPath (builtins.readFile ${path});
          probe = drv "probe" { found = builtins.pathExists ${path}; };
          later = builtins.seq base.file probe;
        }; }`,
      );
      return (name, ...flags) => scratch.firn(["eval", "--raw", `./flake#${name}`, ...flags]);
    }

    it("leaves none of its files out of reach", async () => {
      const evaluate = await flakeWithFile();
      await evaluate("base.drvPath");
      expect(await evaluate("read")).toBe("text");
    });

    it("is not kept if one was out of its reach", async () => {
      const evaluate = await flakeWithFile();
      await evaluate("probe.drvPath");
      expect(await evaluate("later.drvPath")).toBe(await evaluate("later.drvPath", "--no-eval-cache"));
    });
  });

  it("is looked for again once the first files have stopped changing", async () => {
    const scratch = packageSet("import ./text.nix");
    const recalled = [];
    for (const [text, name] of [
      ["1", "a"],
      ["2", "a"],
      ["2", "b"],
      ["2", "c"],
    ]) {
      scratch.write("text.nix", text);
      recalled.push(await recalledBy(scratch, pathOf(name)));
    }
    expect(recalled).toEqual([0, 0, 0, 1]);
  });

  it("serves a flake from any folder, but a search path only from its own", async () => {
    const scratch = packageSet("import <text>");
    scratch.write(
      "flake/flake.nix",
      `{ outputs = _: ${withDrv} rec { a = drv "a" { }; b = drv "b" { inherit a; }; }; }`,
    );
    const inFolder = async (folder, ...args) => {
      scratch.write(`${folder}/text.nix`, `"${folder}"`);
      const { stderr } = await scratch.tryFirn(["eval", "--debug", "-I", "text=text.nix", ...args], {
        cwd: scratch.path(folder),
      });
      return stderr.includes("recalled 1 ");
    };
    const [flake, file] = [scratch.path("flake"), scratch.path("default.nix")];
    expect([
      await inFolder("one", `${flake}#a.drvPath`),
      await inFolder("two", `${flake}#b.drvPath`),
    ]).toEqual([false, true]);
    expect([
      await inFolder("one", "-f", file, "a.drvPath"),
      await inFolder("two", "-f", file, "b.drvPath"),
    ]).toEqual([false, false]);
  });
});

describe("the logs of derivations", () => {
  it("are made anew when damaged", async () => {
    const scratch = packageSet();
    await recalledBy(scratch, pathOf("a"));
    for (const name of readdirSync(logsOf(scratch))) truncateSync(`${logsOf(scratch)}/${name}`, 200);
    expect([await recalledBy(scratch, pathOf("b")), await recalledBy(scratch, pathOf("c"))]).toEqual([0, 1]);
  });

  it("take no derivation that came after 5,000 observations", async () => {
    const scratch = packageSet(
      '""',
      `many = builtins.genList (n: builtins.pathExists (./. + "/\${toString n}")) 5000;
       late = drv "late" { inherit a b many; }; d = drv "d" { inherit late; }; e = drv "e" { inherit late; };`,
    );
    await recalledBy(scratch, pathOf("d"));
    expect(await recalledBy(scratch, pathOf("e"))).toBe(2);
  });

  it("stay within 64 MiB, without those that were used longest ago", async () => {
    const scratch = packageSet();
    const [older, newer] = [2, 1].map((days) => {
      const file = scratch.write(`home/.cache/firn/derivations/${days}`, "");
      truncateSync(file, 40 * 2 ** 20);
      const time = statSync(file).mtimeMs / 1000 - days * 86_400;
      utimesSync(file, time, time);
      return file;
    });
    await recalledBy(scratch, pathOf("a"));
    expect([older, newer].map(existsSync)).toEqual([false, true]);
  });
});
