import { readdirSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { parseTerm, spansOf } from "../../src/packages/search/terms.ts";
import { rankPackages } from "../../src/packages/search/ranking.ts";
import { lacks } from "../support/programs.js";
import { openEvaluator } from "../eval/support.js";
import { createScratch } from "../support/scratch.js";

describe("ranking", () => {
  const packages = Object.entries({
    tig: "Text interface for Git",
    lazygit: "",
    "tools.git": "",
    gitg: "",
    git: "",
    clang: "C and C++ compiler",
    strace: "Traces Linux system calls",
  }).map(([name, description]) => ({
    attribute: `packages.x86_64-linux.${name}`,
    shortAttribute: name,
    pname: name,
    version: "1",
    description,
  }));
  const find = (words, excluded = []) =>
    rankPackages(packages, words.map(parseTerm), excluded.map(parseTerm)).map(
      ({ shortAttribute }) => shortAttribute,
    );

  it.each([
    [["GIT"], [], ["git", "tools.git", "gitg", "lazygit", "tig"]],
    [["git", "text"], [], ["tig"]],
    [["git"], ["^git", "interface"], ["lazygit"]],
    [["c++"], [], ["clang"]],
    [["^[[:alpha:]]{3}$"], [], ["git", "tig", "tools.git"]],
    [["linux"], [], ["strace"]],
    [["linux\\.clang"], [], ["clang"]],
  ])("finds %j without %j", (words, excluded, expected) => expect(find(words, excluded)).toEqual(expected));

  it("joins overlapping matches for highlighting", () => {
    expect(spansOf("broken bar, b", ["broken b", "en bar", "b$", "^"].map(parseTerm))).toEqual([
      [0, 10],
      [12, 13],
    ]);
  });
});

/** More packages than one evaluator is given, with all the ways in which one can fail. */
function packageSet() {
  const scratch = createScratch();
  scratch.write("set/description.txt", "first words");
  scratch.write(
    "set/default.nix",
    `{ extra ? "extra" }: let
      make = name: description: { type = "derivation"; inherit name; meta = { inherit description; }; };
      many = builtins.genList (n: { name = "p\${toString n}"; value = make "p-\${toString n}" "numbered"; }) 1200;
    in builtins.listToAttrs many // {
      hello = make "hello-2.10" (builtins.trace "evaluating" (builtins.readFile ./description.txt));
      \${extra} = make "\${extra}-1" "Two\\nlines \${builtins.fromJSON ''"\\u001b[2J"''}";
      nested = { recurseForDerivations = true; "a.b" = make "inner-3" "deep"; };
      located = make "located-1" (toString ./description.txt);
      hidden.inner = make "hidden-1" "";
      thrown = throw "no";
      wrong = 1 + "";
      loop = let x = x; in x;
    }`,
  );
  const { system } = scratch.context().settings;
  scratch.write("set/flake.nix", `{ outputs = _: { legacyPackages.${system} = import ./. { }; }; }`);
  return scratch;
}

describe("search", () => {
  it("evaluates a file once, and again when anything that it read changes", async () => {
    const scratch = packageSet();
    const search = (...words) => scratch.tryFirn(["search", "-f", "set", ...words]);
    const first = await search("", "hello");
    expect(first.stdout).toBe("* hello (2.10)  firn env install --file set hello\n  first words\n");
    expect(first.stderr).toMatch(/evaluating[^]*skipped 3/);

    const later = await search("lines|deep");
    expect(later.stdout).toBe(
      `* extra (1)  firn env install --file set extra\n  Two lines \n\n* nested."a.b" (3)  firn env install --file set 'nested."a.b"'\n  deep\n`,
    );
    expect(later.stderr).not.toContain("evaluating");
    expect(await search("helo")).toMatchObject({
      status: 1,
      stdout: "",
      stderr: expect.stringContaining("did you mean 'hello'?"),
    });

    const { mtime } = statSync(scratch.path("set/description.txt"));
    utimesSync(scratch.write("set/description.txt", "other words"), mtime, mtime);
    expect((await search("hello")).stdout).toContain("other words");
    expect((await search("--argstr", "extra", "bonus", "bonus")).stdout).toContain("* bonus");

    const folder = `${scratch.home}/.cache/firn/search-v1`;
    for (const file of readdirSync(folder)) writeFileSync(`${folder}/${file}`, "damaged ".repeat(600));
    expect(Object.keys(await scratch.firnJson(["search", "-f", "set", "p1", "--limit", "2"]))).toEqual([
      "p1",
      "p10",
    ]);
  });

  it.skipIf(lacks("git"))("follows a git repository through edits and commits", async () => {
    const scratch = packageSet();
    const git = (...args) =>
      scratch.run("git", ["-C", "set", "-c", "user.name=a", "-c", "user.email=a@example.org", ...args]);
    const describe = async () =>
      Object.values(await scratch.firnJson(["search", "./set#hello", "^"]))[0].description;
    await git("init");
    await git("add", ".");
    await git("commit", "-m", "first");
    // Only files that have been still for a while are left to git.
    await setTimeout(2100);
    expect(await describe()).toBe("first words");
    await git("update-index", "--assume-unchanged", "description.txt");
    expect(await describe()).toBe("first words");
    scratch.write("set/description.txt", "other words");
    expect(await describe()).toBe("other words");
    await git("update-index", "--no-assume-unchanged", "description.txt");
    await git("commit", "-am", "second");
    expect(await describe()).toBe("other words");
    scratch.write("set/description.txt", "dirty words");
    expect(await describe()).toBe("dirty words");
  });

  it("gives up on a pattern that would backtrack for ever", async () => {
    const source = `{ a = { type = "derivation"; name = "a-1"; meta.description = "${"word ".repeat(30)}"; }; }`;
    const { stdout } = await createScratch().tryFirn([
      "search",
      "--json",
      "--expr",
      source,
      "^(\\w+ ?)*editor$",
    ]);
    expect(JSON.parse(stdout).error).toMatchObject({
      code: "limit-exceeded",
      message: expect.stringContaining("editor"),
    });
  });

  it.skipIf(lacks("nix"))("finds in a flake what Nix finds", async () => {
    const scratch = packageSet();
    const theirs = JSON.parse(await scratch.nix(["nix", "search", "./set", "^", "--json"]));
    expect(Object.keys(theirs)).toHaveLength(1204);
    expect(await scratch.firnJson(["search", "./set", "^"])).toEqual(theirs);
  });
});

it("a search reads no more of a package than Nix's, and gives a shared warning once", async () => {
  const scratch = createScratch();
  scratch.write(
    "default.nix",
    `let
      release = builtins.warn "an old release" "1.0";
      make = number: {
        name = "tool\${number}";
        value = {
          type = "derivation";
          name = "tool\${number}-\${release}";
          pname = builtins.warn "renamed" "tool";
          version = throw "unknown";
        };
      };
    in builtins.listToAttrs (map make (builtins.genList toString 1000))`,
  );
  const { stdout, stderr } = await scratch.tryFirn(["search", "--json", "-f", ".", "", "tool999"]);
  expect(JSON.parse(stdout)).toMatchObject({ tool999: { pname: "tool999", version: "1.0" } });
  expect(stderr.match(/an old release|renamed/g)).toEqual(["an old release"]);
});

it("a search keeps no package, even behind mapAttrs, and enters a set that contains itself once", async () => {
  const { evaluator } = await openEvaluator(createScratch());
  const set = evaluator.expression(`with builtins; let
    filler = foldl' (text: _: concatStringsSep "" [ text text ]) "x" (genList (n: n) 22);
    make = name: { inherit name; value = rec {
      type = "derivation"; own = concatStringsSep "" [ "p" filler ]; name = seq (substring 0 1 own) "p";
    }; };
    inner = mapAttrs (_: value: value) (listToAttrs (map make (genList toString 100)));
    outer = inner // { recurseForDerivations = true; again = outer; };
  in { inherit outer; }`);
  const { found, rest } = await set.findDerivations({
    style: "search",
    fields: [],
    memoryLimit: 200 * 2 ** 20,
  });
  expect([found.length, rest]).toEqual([100, undefined]);
});

it("searches a set that does not fit in memory, and still notices a change to what it read first", async () => {
  const scratch = createScratch();
  // Each package keeps 8 MB alive.
  scratch.write(
    "default.nix",
    `let
      double = text: builtins.concatStringsSep "" [ text text ];
      filler = builtins.foldl' (text: _: double text) "x" (builtins.genList (n: n) 23);
      make = number: let kept = builtins.concatStringsSep "" [ number filler ]; in {
        name = "p\${number}";
        value = {
          type = "derivation";
          name = builtins.seq (builtins.substring 0 1 kept) "p-\${number}";
        };
      };
      inner = builtins.listToAttrs (map make (builtins.genList toString 100)) // { recurseForDerivations = true; };
    in {
      a = { type = "derivation"; name = builtins.readFile ./name; };
      b = throw "no";
      outer = { recurseForDerivations = true; inherit inner; z = throw "no"; };
      z = (make "100").value;
    }`,
  );
  const search = (word) =>
    scratch.tryFirn(["search", "--json", "-f", ".", "--max-eval-memory", "500M", word]);
  scratch.write("name", "first-1");
  const { stdout, stderr } = await search("^");
  const inner = Array.from({ length: 100 }, (_, number) => `outer.inner.p${number}`).sort();
  expect(Object.keys(JSON.parse(stdout))).toEqual(["a", ...inner, "z"]);
  expect(stderr).toContain("skipped 2");
  scratch.write("name", "second-1");
  expect(JSON.parse((await search("second")).stdout)).toHaveProperty("a");
});
