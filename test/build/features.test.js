import { describe, expect, test } from "vitest";
import { outputPlaceholder } from "../../src/formats/derivation/derivation.ts";
import { fixedTo, lacksSandbox, openWorkshop } from "../support/builds.js";
import { lacks } from "../support/programs.js";

const structured = (attributes) => ({ __json: JSON.stringify(attributes) });
const out = outputPlaceholder("out");

describe.skipIf(lacksSandbox() || lacks("nix-store"))("a builder gets the same as from real Nix", () => {
  const describeBuilder = `(cat /proc/$$/cmdline; tr '\\0' '\\n' < /proc/$$/environ; umask; ulimit -c; id; hostname; pwd
    cat /etc/passwd /etc/group /etc/hosts; for file in $(ls -A); do echo "== $file"; cat $file; done) > ${out}; true`;

  test.each([
    ["variables", () => ({ "odd-name": "\xff\n", PATH: "/own", TMPDIR: "/ignored", where: `${out}/lib` })],
    ["passAsFile", () => ({ passAsFile: "big absent", big: `${out} `.repeat(5000) })],
    ["exportReferencesGraph", (input) => ({ exportReferencesGraph: ["graph", input] })],
    [
      "structured attributes",
      (input) => ({
        __json: `{"10":1,"9":2,"big":9007199254740993,"exportReferencesGraph":{"graph":["${input}"]},"float":2.0,"half":0.5,"list":["it's",1,true,false,null],"nested":[[]],"no-shell":1,"set":{"10":"\xc3\xa9","9":"},\\"","a b":"${out}"}}`,
      }),
    ],
  ])("%s", async (_, attributesFor) => {
    const shop = await openWorkshop({ privateRoot: true, config: "cores = 3" });
    const leaf = await shop.derive("leaf", "echo leaf > $out", fixedTo("leaf\n"));
    const input = await shop.derive("input", `echo ${leaf} $out > $out`);
    const probe = await shop.derive("probe", describeBuilder, attributesFor(input));
    await shop.scratch.nix(["nix-store", "--realise", probe.drv]);
    const expected = shop.read(probe);
    await shop.store.direct.invalidate(shop.store.directory.parse(probe.out));

    await shop.build(probe);
    expect(shop.read(probe)).toBe(expected);
    expect(shop.built).toEqual(["probe"]);
  });
});

describe.skipIf(lacksSandbox())("derivation features", () => {
  /** `top` refers to itself and to `middle`, which refers to `bottom`. */
  async function chain(attributesFor) {
    const shop = await openWorkshop();
    const bottom = await shop.derive("bottom", "echo > $out");
    const middle = await shop.derive("middle", `echo ${bottom} > $out`);
    const top = await shop.derive(
      "top",
      `echo ${middle} ${out} > ${out}`,
      attributesFor(`${middle}`, `${bottom}`),
    );
    return { shop, top };
  }
  const checks = (limits) => structured({ outputChecks: { out: limits } });

  test.each([
    ["allowedReferences", (middle) => ({ allowedReferences: [middle, "out"] })],
    ["allowedRequisites", (middle, bottom) => ({ allowedRequisites: [middle, bottom] })],
    ["disallowedReferences", (_, bottom) => ({ disallowedReferences: bottom })],
    ["outputChecks", () => checks({ maxSize: 1000, maxClosureSize: 2000 })],
    [
      "discarded references",
      () =>
        structured({
          unsafeDiscardReferences: { out: true },
          outputChecks: { out: { allowedReferences: [] } },
        }),
    ],
  ])("an output within its limits is accepted: %s", async (_, attributesFor) => {
    const { shop, top } = await chain(attributesFor);
    expect(await shop.build(top)).toEqual({ out: top.out });
  });

  test.each([
    [() => ({ allowedReferences: "out" }), /'allowedReferences':\n {2}\S+-middle$/],
    [(middle) => ({ allowedRequisites: middle }), /'allowedRequisites':\n {2}\S+-bottom$/],
    [() => ({ disallowedReferences: "out" }), /'disallowedReferences':\n {2}\S+-top$/],
    [(_, bottom) => checks({ disallowedRequisites: [bottom] }), /'disallowedRequisites':\n {2}\S+-bottom$/],
    [() => checks({ maxSize: 100 }), /'maxSize' is 100/],
    [() => checks({ maxClosureSize: 400 }), /'maxClosureSize' is 400/],
    [() => ({ allowedReferences: "dev" }), /'dev', which is neither/],
    [() => checks({ maxSize: "1" }), /'outputChecks.out.maxSize' .* must be a number/],
    [() => ({ exportReferencesGraph: "../file /x" }), /plain file name/],
    [() => structured({ exportReferencesGraph: { graph: "/etc" } }), /'\/etc', which is not an input/],
    [() => ({ requiredSystemFeatures: "big-parallel gpu" }), /lacks: gpu$/],
    [() => ({ system: "riscv64-plan9" }), /it is for 'riscv64-plan9'/],
    [() => ({ big: "x".repeat(200_000) }), /too large/],
    [() => ({ builder: "/usr/bin/env" }), /does not exist in the sandbox/],
  ])("a derivation beyond them is refused (%#)", async (attributesFor, message) => {
    const { shop, top } = await chain(attributesFor);
    expect((await shop.failure(top)).message).toMatch(message);
    expect(await shop.info(top)).toBeUndefined();
  });

  test("impureEnvVars reach only fixed-output builders", async () => {
    const shop = await openWorkshop();
    const attributes = { impureEnvVars: "ONE TWO" };
    const options = { env: { ONE: "1", TWO: "2" }, "impure-env": "TWO=configured" };
    expect(await shop.run("echo $ONE $TWO", attributes, options)).toBe("\n");
    expect(await shop.run("echo $ONE $TWO", { ...attributes, ...fixedTo("1 configured\n") }, options)).toBe(
      "1 configured\n",
    );
  });

  test("@nix messages set the phase, and are not shown", async () => {
    const shop = await openWorkshop();
    await shop.run(
      `echo '@nix {"action":"setPhase","phase":"unpack"}' >&2; echo '@nix ][' >&2; echo text >&2`,
    );
    const shown = shop.emitted.flatMap((event) => event.phase ?? event.line ?? event.level ?? []);
    expect(shown).toEqual(["unpack", "warning", "text"]);
  });
});
