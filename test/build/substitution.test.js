import { readdirSync, rmSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { readBuildLog } from "../../src/build/find-log.ts";
import { planRealisation } from "../../src/build/plan.ts";
import { copyClosure } from "../../src/store/copy.ts";
import { collectBytes } from "../../src/system/text/bytes.ts";
import { lacksSandbox, openWorkshop } from "../support/builds.js";
import { openForTest, serveFolder } from "../support/caches.js";

async function recipes(shop, attributes) {
  const tool = await shop.derive("tool", "touch $out");
  const library = await shop.derive("library", `echo library > $out; : ${tool}`);
  const program = await shop.derive("program", `echo ${library} > $out`, attributes);
  return { tool, library, program };
}

/** An empty store with the recipes, and a cache with the closure of `program`. */
async function open({ attributes, intercept } = {}) {
  const maker = await openWorkshop({ privateRoot: true });
  const { out } = await maker.build((await recipes(maker, attributes)).program);
  const [folder, context] = [maker.scratch.path("cache"), maker.scratch.context()];
  const cache = await openForTest(`file://${folder}?compression=gzip`, context);
  await copyClosure(maker.store, cache, [maker.store.directory.parse(out)], context);

  const server = await serveFolder(folder, intercept);
  const shop = await openWorkshop({
    privateRoot: true,
    config: `substituters = ${server.url}\nrequire-sigs = false`,
  });
  return { shop, cache, folder, server, ...(await recipes(shop, attributes)) };
}

describe.skipIf(lacksSandbox())("with a cache", () => {
  test("the plan has what is fetched, with sizes, and what is built; then just that happens", async () => {
    const { shop, cache, library, program } = await open();
    const top = await shop.derive("top", `cp ${program} $out`);
    const fetched = [basename(library.out), basename(program.out)];
    const infos = await Promise.all(fetched.map((path) => cache.queryPathInfo(path)));
    const nowhere = `${"0".repeat(32)}-nowhere`;

    expect(
      await planRealisation(shop.store, [top, { kind: "opaque", path: nowhere }], shop.scratch.context()),
    ).toEqual({
      build: [top.drvPath],
      substitute: fetched,
      unknown: [nowhere],
      downloadSize: infos[0].download.size + infos[1].download.size,
      narSize: infos[0].narSize + infos[1].narSize,
    });
    expect(await shop.info(program)).toBeUndefined();
    await shop.build(top);
    const shown = shop.emitted.filter(
      ({ type, activity }) => type === "plan" || (activity && !activity.isRoutine),
    );
    expect(shown[0]).toMatchObject({ type: "plan", build: [top.drv] });
    expect(shop.built).toEqual(["top"]);
    expect((await shop.failure({ kind: "opaque", path: nowhere })).code).toBe("substitution-failed");
  });

  test("allowSubstitutes = false builds the derivation, but still fetches its inputs", async () => {
    const { shop, program } = await open({ attributes: { allowSubstitutes: "" } });
    await shop.build(program);
    expect(shop.built).toEqual(["program"]);
  });

  test("a reference that the cache lacks is built, and then the rest is fetched", async () => {
    const { shop, folder, library, program } = await open();
    rmSync(`${folder}/${basename(library.out).slice(0, 32)}.narinfo`);
    await shop.build(program);
    expect(shop.built).toEqual(["tool", "library"]);
  });

  test("a broken download is an error, unless --fallback builds it", async () => {
    const { shop, folder, program } = await open();
    for (const name of readdirSync(`${folder}/nar`)) writeFileSync(`${folder}/nar/${name}`, "not an archive");
    expect((await shop.failure(program)).code).toBe("substitution-failed");
    expect(shop.built).toEqual([]);
    await shop.build(program, { fallback: true });
    expect(shop.built).toEqual(["tool", "library", "program"]);
  });

  test("a cache that fails stops the plan, unless --fallback builds what it may have", async () => {
    let failing;
    const { shop, library, program } = await open({
      intercept: ({ url }, response) => url.includes(failing) && response.writeHead(500).end(),
    });
    const settings = { "download-attempts": 1, refresh: true };
    const target = { kind: "built", drvPath: program.drvPath, outputs: "all" };
    for (failing of ["nix-cache-info", basename(library.out).slice(0, 32), ".narinfo"]) {
      await expect(
        planRealisation(shop.store, [target], shop.scratch.context(settings)),
      ).rejects.toMatchObject({
        code: "substitution-failed",
        hint: expect.stringContaining("--fallback"),
      });
    }
    await shop.build(program, { ...settings, fallback: true });
    expect(shop.built).toEqual(["tool", "library", "program"]);
  });

  test("downloads run beside builds", async () => {
    const held = [];
    const intercept = (request, response) =>
      request.url.startsWith("/nar/") && !held.open && held.push(response);
    const { shop, program } = await open({ intercept });
    const other = await shop.derive("other", "touch $out");
    const run = shop.build([program, other], { "max-jobs": 1 });

    await vi.waitFor(async () => expect(held.length > 0 && (await shop.info(other))).toBeTruthy(), {
      timeout: 120_000,
    });
    held.open = true;
    for (const response of held) response.writeHead(302, { location: response.req.url }).end();
    expect(await run).toEqual({ out: program.out });
  });

  test("an environment of what is at hand asks it nothing", async () => {
    const { shop, server } = await open();
    const derivations = `true 5 1 ${shop.busybox.replace(/\/busybox$/, "")}`;
    await shop.build(
      await shop.derive("env", "", { builder: "builtin:buildenv", derivations, manifest: "/dev/null" }),
    );
    expect(shop.built).toEqual(["env"]);
    expect(server.requests).toEqual([]);
  });

  test("a log is looked for there too", async () => {
    const { shop, cache, library, program } = await open();
    await cache.logs.write(program.drvPath, [Buffer.from("from afar\n")]);
    const logOf = (path) => readBuildLog(shop.store, basename(path), shop.scratch.context(), collectBytes);
    expect(String(await logOf(program.out))).toBe("from afar\n");
    await expect(logOf(library.drv)).rejects.toMatchObject({ code: "no-build-log" });
  });
});
