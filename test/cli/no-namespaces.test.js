// A user with neither /nix nor user namespaces, whose store is therefore in their home.
import { copyFileSync, existsSync, readlinkSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { Relocation } from "../../src/build/paths-in-other-store.ts";
import { StoreDirectory } from "../../src/formats/store-directory.ts";
import { knownOutputPaths } from "../../src/store/derivations.ts";
import { openStore } from "../../src/store/open.ts";
import { remediesFor } from "../../src/store/rootless/advice.ts";
import { withMake } from "../support/derivations.js";
import { lacksNamespaces, plainUser } from "../support/plain-user.js";
import { lacks, locate } from "../support/programs.js";
import { createScratch } from "../support/scratch.js";

const program = (name) =>
  `make "${name}-1" "\${busybox} mkdir -p $out/bin; printf '#!\${busybox} sh\\necho $0' > $out/bin/${name}; \${busybox} chmod +x $out/bin/${name}" { }`;

/** `confined` and `free` run Firn as the same user, before and after namespaces are allowed. */
function newcomer() {
  const scratch = createScratch({ privateRoot: true });
  delete scratch.env.NIX_REMOTE;
  scratch.write(
    "default.nix",
    `${withMake()} rec { cached = ${program("cached")}; own = ${program("own")};
       above = make "above" "echo \${cached} > $out" { };
       stdenv = make "hello" "echo \${make "bootstrap-stage0-stdenv-linux" "echo > $out" { }} > $out" { }; }`,
  );
  const [confined, free] = [false, true].map((namespaces) => {
    const user = plainUser(scratch, { namespaces });
    return Object.assign((line) => user.spawn([...user.firn, ...line.split(" ")]), { user });
  });
  return { scratch, confined, free, profile: scratch.path("home/.local/state/firn/profile") };
}

describe.skipIf(lacksNamespaces())("without user namespaces", () => {
  test("Firn stops before it builds what a cache has for /nix/store, and one command moves on after the remedy", async () => {
    const { scratch, confined, free, profile } = newcomer();
    const cache = `file://${scratch.path("cache")}`;
    await free.user.run([
      ...free.user.firn,
      "copy",
      "--store",
      scratch.path("ci"),
      "--to",
      cache,
      "-f",
      ".",
      "cached",
    ]);
    scratch.env.NIX_CONFIG = `substituters = ${cache}\nrequire-sigs = false`;

    const stopped = await confined("build -f . above --json");
    expect(JSON.parse(stopped.stdout).error).toMatchObject({
      code: "source-build-not-accepted",
      message: expect.stringMatching(/2 packages.*has 'cached-1'[^]*user\.max_user_namespaces/),
      hint: expect.stringMatching(
        /firn store move[^]*sudo install -d .* \/nix[^]*sudo sysctl[^]*accept-source-builds/,
      ),
    });
    expect(stopped.stderr).not.toMatch(/^building/m);
    expect((await confined("env install -f . own")).status).toBe(0);
    expect((await confined("env install -f . cached --profile ./other --accept-source-builds")).status).toBe(
      0,
    );
    expect(await confined("store move")).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("sudo sysctl"),
    });
    expect((await free("build -f . stdenv")).stderr).toContain("hint: run 'firn store move'");

    const before = readlinkSync(scratch.path("other"));
    expect((await free("store move --dry-run")).status).toBe(0);
    const source = scratch.read("default.nix");
    scratch.write("default.nix", source.replace("cached-1", "cached-2"));
    expect((await free("store move")).stderr).toContain("now gives 2, not 1");
    expect([readlinkSync(scratch.path("other")), readlinkSync(`${profile}s/default`)]).toEqual([
      before,
      "default-1-link",
    ]);

    scratch.write("default.nix", source);
    const moved = await free("store move --json");
    expect(JSON.parse(moved.stdout).moved.map(({ generation }) => generation)).toEqual([2, 2]);
    expect(moved.stderr).toContain(cache);
    await free("store gc");
    for (const file of [`${profile}/bin/own`, scratch.path("other/bin/cached")])
      expect(await free.user.run([file])).toMatch(/^\/nix\/store\//);
    expect(JSON.parse((await free("store move --json")).stdout).moved).toEqual([]);
    expect((await free("build -f . stdenv")).status).toBe(0);
  });

  test("a project's tools move too, and its last change can still be undone", async () => {
    const { scratch, confined, free } = newcomer();
    const { system } = scratch.context().settings;
    // A flake can read neither the machine's kind nor its files.
    const pure = scratch.read("default.nix").replace("builtins.currentSystem", `"${system}"`);
    scratch.write("p/default.nix", pure.replace(/path = \/.*;/, "path = ./.;"));
    copyFileSync(locate("busybox"), scratch.path("p/busybox"));
    scratch.write("p/flake.nix", `{ outputs = _: { packages.${system} = import ./.; }; }`);
    for (const name of ["own", "cached"])
      expect(await confined(`add ./p#${name}`)).toMatchObject({ status: 0 });
    await free("store move");
    expect((await free("exec cached")).stdout).toMatch(/^\/nix\/store\//);
    expect(await free("rollback")).toMatchObject({ status: 0 });
    expect(JSON.parse(scratch.read("firn.json")).packages).toEqual(["./p#own"]);
    expect(await free("exec own")).toMatchObject({ status: 0 });
  });

  test("a bootstrap is built only in a store that the user has placed", async () => {
    const { scratch, confined } = newcomer();
    expect((await confined("build -f . stdenv")).stderr).toMatch(/error: stopped before .* bootstrap/);
    expect(existsSync(scratch.path("result"))).toBe(false);
    Object.assign(scratch.env, { NIX_STORE_DIR: scratch.path("store"), NIX_STATE_DIR: scratch.path("var") });
    expect((await confined("build -f . stdenv")).status).toBe(0);
  });
});

test.skipIf(lacks("nix-instantiate"))(
  "a relocated derivation has the paths that Nix gives it in /nix/store",
  async () => {
    const scratch = createScratch();
    scratch.write("source/file", "text");
    scratch.write(
      "default.nix",
      `let make = name: attrs: derivation ({ inherit name; system = "x"; builder = "\${./source}"; } // attrs);
       fixed = make "fixed" { outputHash = "${"0".repeat(64)}"; outputHashAlgo = "sha256"; };
       split = make "split" { outputs = [ "out" "dev" ]; __structuredAttrs = true; inputs = [ fixed ]; };
       script = builtins.toFile "script" "\${builtins.toFile "inner" "\${./source}/file"} \${builtins.storeDir}";
     in make "top" { args = [ script "\${split.dev}/include:\${split}" (placeholder "out") ]; }`,
    );
    const store = await openStore(undefined, scratch.context());
    const drvPath = store.directory.parse(await scratch.nix(["nix-instantiate", "."]));
    const relocated = await new Relocation(store, new StoreDirectory()).derivation(drvPath);
    await store.close();
    const wanted = await scratch.nix(["nix-instantiate", "--eval", "--attr", "outPath", "."], {
      env: { NIX_STORE_DIR: "/nix/store", NIX_REMOTE: "dummy://" },
    });
    expect(`"/nix/store/${knownOutputPaths(relocated).get("out")}"`).toBe(wanted);
  },
);

const appArmor = { name: "kernel.apparmor_restrict_unprivileged_userns", allowing: "0" };

test.each([
  [
    "Ubuntu",
    appArmor,
    {},
    [/^sudo install -d/, /unshare flags=.*userns,[^]*apparmor_parser/, /userns=0[^]*sysctl/],
  ],
  ["Docker", "refusal", { isContainer: true }, [/^sudo install -d/, /seccomp=unconfined/]],
  ["macOS", "refusal", { platform: "darwin" }, [/synthetic\.conf[^]*addVolume/]],
  ["a machine whose Nix is down", "refusal", { hasNix: true }, [/start nix-daemon/]],
])("the remedies for %s", (_name, obstacle, traits, expected) => {
  const machine = { platform: "linux", unshare: "/usr/bin/unshare", ...traits };
  expect(remediesFor({ obstacle }, machine).map(({ commands }) => commands.join("\n"))).toEqual(
    expected.map((pattern) => expect.stringMatching(pattern)),
  );
});
