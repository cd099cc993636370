import { chownSync, existsSync } from "node:fs";
import { userInfo } from "node:os";
import { describe, expect, test } from "vitest";
import { findDirectories } from "../../src/system/settings/base-directories.ts";
import { Events } from "../../src/system/events.ts";
import { withMake } from "../support/derivations.js";
import { lacksNamespaces, plainUser } from "../support/plain-user.js";
import { createScratch } from "../support/scratch.js";

/** A home with no store chosen, and a package whose program is a script with an interpreter in the store. */
function newcomer(options) {
  const scratch = createScratch({ privateRoot: true });
  delete scratch.env.NIX_REMOTE;
  const script =
    "${busybox} mkdir -p $out/bin; printf '#!${busybox} sh\\necho $0 $(${busybox} id -u)' > $out/bin/hi; ${busybox} chmod +x $out/bin/hi";
  scratch.write("hi.nix", `${withMake()} make "hi-1" "${script}" { }`);
  const user = plainUser(scratch, options);
  return {
    scratch,
    user,
    firn: (...args) => user.spawn([...user.firn, ...args]),
    program: scratch.path("home/.local/state/firn/profile/bin/hi"),
  };
}

/** Containers often run as a user that /etc/passwd does not list, who has no other home. */
function lacksAccount() {
  try {
    return !userInfo();
  } catch {
    return true;
  }
}

const findings = ({ stdout }) => JSON.parse(stdout).findings.map(({ topic, status }) => `${topic} ${status}`);

describe.skipIf(lacksNamespaces())("a user with no rights to /nix", () => {
  test("builds, runs, downloads and installs for /nix/store, and starts the program from a bare shell", async () => {
    const { scratch, user, firn, program } = newcomer();
    const greeting = new RegExp(`^/nix/store/\\w+-hi-1/bin/hi ${user.uid}$`, "m");
    expect((await firn("run", "-f", "hi.nix")).stdout).toMatch(greeting);
    expect((await firn("shell", "-f", "hi.nix", "--command", "hi")).stdout).toMatch(greeting);
    const cache = `file://${scratch.path("cache")}`;
    expect((await firn("copy", "--to", cache, "-f", "hi.nix")).status).toBe(0);
    expect((await firn("store", "gc")).status).toBe(0);
    const noBuilds = ["--substituters", cache, "--no-require-sigs", "--max-jobs", "0"];
    expect(await firn("env", "install", "-f", "hi.nix", ...noBuilds)).toMatchObject({
      status: 0,
      stderr: expect.stringContaining(cache),
    });
    expect((await firn("store", "gc")).status).toBe(0);
    expect(await user.run(["env", "-i", program])).toMatch(greeting);
    expect(existsSync(scratch.path("home/.local/share/firn/root/nix/store"))).toBe(true);
    expect(findings(await firn("doctor", "--json"))).toEqual(
      expect.arrayContaining(["launcher ok", "profile ok", "path warning"]),
    );
  });

  test("gets links that lead to the files, from every command that makes one", async () => {
    const { scratch, user, firn } = newcomer();
    scratch.write("source/file", "text");
    await firn("nix-build", "hi.nix", "-o", "classic");
    await firn("flake", "prefetch", "path:source", "--out-link", "fetched");
    await firn("store", "gc");
    await user.run(["cat", "classic/bin/hi", "fetched/file"]);
    expect((await firn("path-info", "./classic")).stdout).toMatch(/^\/nix\/store\/\w+-hi-1$/m);
  });

  test("and no user namespaces gets a store at home, and is told so once", async () => {
    const { scratch, user, firn, program } = newcomer({ namespaces: false });
    expect(await firn("env", "install", "-f", "hi.nix")).toMatchObject({
      status: 0,
      stderr: expect.stringContaining("public binary caches"),
    });
    expect(await user.run(["env", "-i", program])).toBe(`${program} ${user.uid}`);
    const doctor = await firn("doctor", "--json");
    expect(doctor).toMatchObject({
      status: 0,
      stderr: "",
      stdout: expect.stringContaining(scratch.path("home/.local/share/firn/store")),
    });
    expect(findings(doctor)).toEqual(
      expect.arrayContaining(["store warning", "sandbox warning", "profile ok"]),
    );
  });
});

test.skipIf(lacksAccount())("a HOME of another user is set aside, with a warning", () => {
  const scratch = createScratch();
  const isRoot = process.getuid() === 0;
  if (isRoot) chownSync(scratch.home, 54321, 54321);
  const warnings = [];
  const { home } = findDirectories(
    { HOME: isRoot ? scratch.home : "/" },
    new Events(({ text }) => warnings.push(text)),
  );
  expect([home, warnings]).toEqual([
    userInfo().homedir,
    [expect.stringContaining("belongs to another user")],
  ]);
});

test("doctor goes on past a cache and a store that do not open", async () => {
  const scratch = createScratch();
  const cache = `file://${scratch.write("cache/nix-cache-info", "StoreDir: /elsewhere\n").replace(/\/[^/]*$/, "")}`;
  expect(findings(await scratch.tryFirn(["doctor", "--json", "--substituters", cache]))).toContain(
    "cache warning",
  );
  const failed = await scratch.tryFirn(["doctor", "--json", "--store", scratch.write("file", "")]);
  expect(failed.status).toBe(1);
  expect(findings(failed)).toEqual(expect.arrayContaining(["store error", "path warning"]));
});
