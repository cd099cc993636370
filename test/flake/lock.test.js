import { existsSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { fetchInput } from "../../src/fetch/fetch.ts";
import { lockFlake } from "../../src/flake/lock/lock-flake.ts";
import { describeChanges } from "../../src/flake/lock/diff.ts";
import { parseFlakeReference } from "../../src/flake/reference.ts";
import { serve } from "../support/http-server.js";
import { tarball } from "../support/npm-registry.js";
import { lacks } from "../support/programs.js";
import { createFetcher, createRepository, warningsOf } from "../support/sources.js";

const flakeWith = (attributes = "") => `{\n  ${attributes}\n  outputs = _: { };\n}\n`;

/** `lock(text)` writes app/flake.nix, if there is a text, and locks it. */
async function createProject() {
  const { scratch, store } = await createFetcher();
  const file = scratch.path("app/flake.lock");
  async function lock(attributes, options = {}, settings = {}) {
    if (attributes !== undefined) scratch.write("app/flake.nix", flakeWith(attributes));
    const context = scratch.context(settings);
    const flake = await lockFlake(parseFlakeReference("./app", context), options, store, context);
    const nodes =
      existsSync(file) && options.write !== false
        ? JSON.parse(scratch.read("app/flake.lock").replace(/^\uFEFF/, "")).nodes
        : undefined;
    return { ...flake, nodes, context, warnings: warningsOf(context) };
  }
  const repository = (name, attributes) =>
    createRepository(scratch, name, { "flake.nix": flakeWith(attributes) });
  return { scratch, store, file, lock, repository };
}

test.skipIf(lacks("nix"))(
  "the lock file is the one that real Nix writes, and each accepts the other's",
  async () => {
    const { scratch, file, lock, repository } = await createProject();
    const base = repository("base");
    const other = repository("other");
    const library = repository(
      "library",
      `inputs.base.url = "${base.url}"; inputs.extra.url = "${other.url}"; inputs.alias.follows = "extra";`,
    );
    await scratch.nix(["nix", "flake", "lock", library.folder]);
    library.commit();
    other.commit({ newer: "than the library's lock" });
    scratch.write("folder/sub/flake.nix", flakeWith());
    scratch.write("packed/data", "data");
    await scratch.run("tar", ["-czf", "packed.tar.gz", "packed"]);

    const { nodes } = await lock(`inputs = {
    library = { url = "${library.url}?ref=main"; inputs.base.follows = "base"; };
    base.url = "${base.url}?ref=main";
    extra = { type = "git"; url = "file://${other.folder}"; ref = "main"; };
    "9" = { type = "path"; path = "${scratch.path("folder")}"; dir = "sub"; };
    "10" = { url = "file://${scratch.path("packed.tar.gz")}"; flake = false; };
    root.follows = "library/extra";
  };`);
    const ours = readFileSync(file, "utf8");
    rmSync(file);
    await scratch.nix(["nix", "flake", "lock", scratch.path("app")]);
    const theirs = readFileSync(file, "utf8");

    expect(ours).toBe(theirs);
    expect(nodes.extra_2.locked.rev).toBe(other.rev);
    expect((await lock()).changes).toEqual([]);
    expect(readFileSync(file, "utf8")).toBe(theirs);
  },
);

test("only the inputs asked for move, and the change is told with its dates", async () => {
  const { lock, repository } = await createProject();
  const [inner, second] = [repository("inner"), repository("second")];
  const first = repository("first", `inputs.inner.url = "${inner.url}";`);
  await lock(`inputs.first.url = "${first.url}"; inputs.second.url = "${second.url}";`);
  const [innerRev, secondRev] = [inner.commit(), second.commit()];
  first.commit();

  expect((await lock()).changes).toEqual([]);
  const { changes, nodes } = await lock(undefined, { update: [["second"], ["first", "inner"]] });
  expect([nodes.first, nodes.inner, nodes.second].map(({ locked }) => locked.rev)).toEqual([
    first.rev,
    innerRev,
    secondRev,
  ]);
  expect(nodes.second.locked).toMatchObject({ ref: "refs/heads/main", revCount: 2 });
  expect(describeChanges(changes).slice(3)).toEqual([
    "• Updated input 'second':",
    `    '${second.url}?ref=refs/heads/main&rev=${second.rev}' (2023-11-14)`,
    `  → '${second.url}?ref=refs/heads/main&rev=${secondRev}' (2023-11-15), 1 day newer`,
  ]);
  expect((await lock(undefined, { update: [["secnd"]] })).warnings).toEqual([
    "'secnd' does not match any input of this flake",
  ]);
});

test("a follows that is taken out of flake.nix leaves the lock file", async () => {
  const { lock, repository } = await createProject();
  const base = repository("base");
  const inputs = `inputs.base.url = "${base.url}"; inputs.library.url = "${repository("library", `inputs.base.url = "${base.url}";`).url}";`;
  expect((await lock(`${inputs} inputs.library.inputs.base.follows = "base";`)).nodes.library.inputs).toEqual(
    { base: ["base"] },
  );
  expect((await lock(inputs)).nodes.library.inputs).toEqual({ base: "base_2" });
});

test("relative inputs have a parent and no hash, also within another flake's input", async () => {
  const { scratch, lock, repository } = await createProject();
  scratch.write("app/sub/flake.nix", flakeWith('inputs.data = { url = "../data"; flake = false; };'));
  scratch.write("library/part/flake.nix", flakeWith());
  const library = repository("library", "inputs.part.url = ./part;");
  const { nodes } = await lock(`inputs.sub.url = ./sub; inputs.library.url = "${library.url}";`);

  const relative = (path, parent) => ({
    locked: { path, type: "path" },
    original: { path, type: "path" },
    parent,
  });
  expect(nodes.sub).toEqual({ ...relative("sub", []), inputs: { data: "data" } });
  expect(nodes.data).toEqual({ ...relative("../data", ["sub"]), flake: false });
  expect(nodes.part).toEqual(relative("part", ["library"]));
  expect((await lock()).changes).toEqual([]);
});

test("an override is not written, a frozen lock is not changed, and a dirty input is not recorded", async () => {
  const { file, lock, repository } = await createProject();
  const [base, fork] = [repository("base"), repository("fork")];
  await expect(lock(`inputs.base.url = "${base.url}";`, { frozen: true })).rejects.toThrow(
    /requires lock file changes for 'base'/,
  );
  await lock();
  const before = readFileSync(file, "utf8");
  fork.write({ "flake.nix": flakeWith('description = "dirty";') });
  const overrideInputs = [[["base"], parseFlakeReference(fork.url)]];

  const overridden = await lock(undefined, { overrideInputs, write: false });
  expect(overridden.lock.inputs.get("base").source.tree).toMatchObject({ kind: "local", root: fork.folder });
  await expect(lock(undefined, { overrideInputs, mustWrite: true })).rejects.toThrow(/unlocked input/);
  expect(readFileSync(file, "utf8")).toBe(before);
});

test("a new lock file is added to git, and one that git ignores still pins", async () => {
  const { lock, repository } = await createProject();
  const base = repository("base");
  const app = repository("app", `inputs.base.url = "${base.url}";`);
  await lock();
  expect(app.git("status", "--porcelain")).toBe("A flake.lock");

  app.git("rm", "--cached", "--force", "flake.lock");
  app.commit({ ".gitignore": "flake.lock" });
  base.commit();
  expect((await lock()).nodes.base.locked.rev).toBe(base.rev);
});

test("a locked folder stays as it was locked, and its hash is checked once that copy is gone", async () => {
  const { scratch, store, lock } = await createProject();
  scratch.write("data/file", "1");
  const { nodes, context } = await lock(`inputs.data = { url = "${scratch.path("data")}"; flake = false; };`);
  scratch.write("data/file", "2");
  const { tree } = await fetchInput(nodes.data.locked, store, context, { final: true });
  expect(scratch.read(`store/${tree.path}/file`)).toBe("1");

  const colleague = await createFetcher();
  await expect(colleague.fetch(nodes.data.locked, {}, { final: true })).rejects.toMatchObject({
    code: "hash-mismatch",
  });
});

test("firnpkgs is locked by its id, and an edition that Firn lacks is not replaced unasked", async () => {
  const { scratch, file, lock } = await createProject();
  const { locked } = (await lock('inputs.firnpkgs.url = "firnpkgs";')).nodes.firnpkgs;
  expect(locked).toEqual({ id: "firnpkgs", narHash: expect.any(String), type: "indirect" });
  expect((await lock()).changes).toEqual([]);

  writeFileSync(file, scratch.read("app/flake.lock").replace(locked.narHash, `sha256-${"A".repeat(43)}=`));
  await expect(lock()).rejects.toMatchObject({
    code: "hash-mismatch",
    hint: expect.stringContaining("flake update"),
  });
  expect((await lock(undefined, { update: [["firnpkgs"]] })).nodes.firnpkgs.locked).toEqual(locked);
});

test("a lock file that needs no change is not touched, however it was saved", async () => {
  const { scratch, file, lock, repository } = await createProject();
  await lock(`inputs.base.url = "${repository("base").url}";`);
  const text = scratch.read("app/flake.lock");
  for (const saved of [
    `\uFEFF${text.replaceAll("\n", "\r\n")}`,
    JSON.stringify(JSON.parse(text)),
    Buffer.from(`\uFEFF${text}`, "utf16le"),
  ]) {
    writeFileSync(file, saved);
    const { ino, mtimeMs } = statSync(file);
    expect((await lock(undefined, { write: false })).hasUnsavedLock).toBe(false);
    expect(statSync(file)).toMatchObject({ ino, mtimeMs });
  }
});

describe("an error names the file and the input, and leaves the lock file as it was", () => {
  test.each([
    [
      'inputs.a.follows = "b"; inputs.b.follows = "a";',
      /follow cycle detected: \[b -> a -> b\], in the input 'a' of '.*flake.nix'/,
    ],
    ['inputs.a.follows = "absent";', /'a' of '.*flake.nix' follows a non-existent input 'absent'/],
    [
      `inputs.a.url = "BASE?rev=${"1".repeat(40)}";`,
      /input 'a' of '.*flake.nix': .* has no revision '1{40}'/,
    ],
    ['inputs.a.url = "BASE?dir=absent";', /input 'a' of '.*flake.nix': .*absent\/flake.nix' does not exist/],
    ['inputs.a.url = "path:../outside";', /input 'a' of '.*flake.nix': .* leads out of/],
    ['inputs.a.url = "path:.";', /among its own inputs/],
    ["inputs.unheard-of = { };", /input 'unheard-of' of '.*flake.nix': cannot find flake 'flake:unheard-of'/],
    ['inputs.a = "BASE";', /'inputs.a' in '.*flake.nix' must be a set/],
    [
      'inputs.a.url = "git" + "hub:a/b";',
      /'inputs.a.url' in '.*flake.nix' must be a string or a path, but is a computed value/,
    ],
    ['inputs.a.url = "github:a";', /'inputs.a' in '.*flake.nix' is wrong: .* names no repository/],
    ['inputs.a = { url = "BASE"; follows = "b"; };', /'inputs.a' in '.*flake.nix' has both/],
    ['inputs.a.uri = "BASE";', /'inputs.a.uri' in '.*flake.nix' is an unexpected/],
    ["packages = { };", /'packages' in '.*flake.nix' is an unsupported attribute/],
    ["inputs = {", /cannot parse '.*flake.nix'/],
  ])("for %s", async (attributes, message) => {
    const { scratch, lock, repository } = await createProject();
    const { url } = repository("base");
    await lock(`inputs.base.url = "${url}";`);
    const before = scratch.read("app/flake.lock");
    await expect(lock(attributes.replace("BASE", url))).rejects.toThrow(message);
    expect(scratch.read("app/flake.lock")).toBe(before);
  });

  test("for a lock file that is damaged", async () => {
    const { scratch, lock, repository } = await createProject();
    await lock(`inputs.base.url = "${repository("base").url}";`);
    const good = scratch.read("app/flake.lock");
    const damages = [
      [
        /^ +"rev".*\n/m,
        "<<<<<<< HEAD\n$&=======\n$&>>>>>>> theirs\n",
        /flake.lock' has a merge conflict at line 8, in the input 'base'/,
      ],
      [/"version": 7/, '"version": 8', /flake.lock' has version 8/],
      [/"base": "base"/, '"base": "gone"', /flake.lock' is malformed: it refers to the input 'gone'/],
      [/"base": "base"/, '"base": "root"', /among its own inputs/],
      [/"revCount": 1/, '"revCount": "one"', /flake.lock' is malformed: in the input 'base', .*'revCount'/],
      [/^ +"(rev|narHash)".*\n/gm, "", /in the input 'base', it is locked to neither/],
      [/"root": \{[^]*/, "", /flake.lock' is not valid JSON/],
    ];
    for (const [part, replacement, message] of damages) {
      const damaged = good.replace(part, replacement);
      scratch.write("app/flake.lock", damaged);
      await expect(lock(undefined, { recreate: true })).rejects.toMatchObject({
        code: "invalid-lock-file",
        message: expect.stringMatching(message),
      });
      expect(scratch.read("app/flake.lock")).toBe(damaged);
    }
  });
});

test("nixConfig takes effect only with consent, which can be remembered for one value", async () => {
  const { scratch, store } = await createProject();
  async function coresWith(value, { settings, answers }) {
    scratch.write(
      "app/flake.nix",
      flakeWith(`nixConfig = { accept-flake-config = false; cores = ${value}; };`),
    );
    const confirm =
      answers && (async (question) => !question.includes("accept-flake-config") && answers.shift());
    const context = { ...scratch.context(settings), confirm };
    await lockFlake(parseFlakeReference("./app", context), { applyConfig: true }, store, context);
    return context.settings.cores;
  }
  expect(await coresWith(7, {})).toBe(0);
  expect(await coresWith(7, { settings: { "accept-flake-config": true } })).toBe(7);
  expect(await coresWith(7, { answers: [false, false, false] })).toBe(0);
  expect(await coresWith(7, { answers: [false, true, true] })).toBe(7);
  expect([await coresWith(7, {}), await coresWith(8, {})]).toEqual([7, 0]);
});

test("a password in an input's URL is sent and locked, but is in no message", async () => {
  const { lock } = await createProject();
  const { port } = await serve(({ url, headers }, response) =>
    headers.authorization
      ? response.end(tarball({ "it/flake.nix": url === "/good" ? flakeWith() : "{ }" }))
      : response.writeHead(401).end(),
  );
  const input = (path, password = "s3cret") =>
    `inputs.it.url = "http://me:${password}@127.0.0.1:${port}/${path}";`;
  const { nodes, context } = await lock(input("good"));
  expect(nodes.it.locked.url).toContain("s3cret");
  expect(JSON.stringify(context.emitted)).not.toContain("s3cret");
  for (const text of [
    input("bad"),
    input("good#part"),
    input("good", "s3cret 2"),
    input("good", "s3cret/2"),
  ]) {
    const { message, hint } = await lock(text).catch((error) => error);
    expect(message).toContain("127.0.0.1");
    expect(message + hint).not.toContain("s3cret");
  }
});
