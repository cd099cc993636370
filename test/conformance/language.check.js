// The language cases of Nix's own test suite, run as its lang.sh runs them.
import { existsSync, readdirSync, readFileSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { it } from "vitest";
import { createScratch, firnPath } from "../support/scratch.js";
import { inCorpus, lacksCorpus, offline } from "./corpus.js";
import { expectedCause } from "./error-kinds.js";
import { suite } from "./suite.js";

const absent = lacksCorpus("nix");
const folder = absent ? "" : realpathSync(inCorpus("nix/tests/functional"));
const fileOf = (name, ending) => join(folder, "lang", `${name}.${ending}`);
const read = (name, ending) =>
  existsSync(fileOf(name, ending)) ? readFileSync(fileOf(name, ending), "latin1") : undefined;
const flagsOf = (name) => read(name, "flags")?.replace(/#.*/g, "").match(/\S+/g);

function casesOf(kind) {
  const files = absent ? [] : readdirSync(join(folder, "lang"));
  const names = files
    .filter((file) => file.startsWith(kind) && file.endsWith(".nix"))
    .map((file) => file.slice(0, -4));
  return names.filter((name) => read(name, "exp-disabled") === undefined);
}

const scratch = createScratch();

async function instantiate(args, { env, input } = {}) {
  const { status, bytes, stderr } = await scratch.spawn(
    ...offline(process.execPath, [firnPath, "nix-instantiate", ...args]),
    {
      cwd: folder,
      env: { TEST_VAR: "foo", NIX_REMOTE: "dummy://", NIX_STORE_DIR: "/nix/store", ...env },
      input,
    },
  );
  return {
    status,
    stdout: bytes.toString("latin1").replaceAll(folder, "/pwd"),
    stderr: stderr.replaceAll(folder, "/pwd"),
  };
}

const parse = (name) => instantiate(["--parse", "-"], { input: readFileSync(fileOf(name, "nix")) });
const expectedMessages = (name) => Buffer.from(read(name, "err.exp") ?? "", "latin1").toString();

/** Traces are Nix code's own words and must be equal. Warnings are in Firn's words, but must be there. */
function messagesIn(stderr) {
  return { traces: stderr.match(/^trace: .*/gm), warns: /^(evaluation )?warning:/m.test(stderr) };
}

function expectSuccess(expect, name, { status, stdout, stderr }, output) {
  expect({ status, stdout }, stderr).toEqual({ status: 0, stdout: output });
  expect(messagesIn(stderr), stderr).toEqual(messagesIn(expectedMessages(name)));
}

function expectFailure(expect, name, { status, stderr }) {
  expect(status, stderr).toBe(1);
  expect(/^error: (.*)/m.exec(stderr)?.[1], stderr).toMatch(expectedCause(expectedMessages(name)));
}

suite("Nix's eval-okay, eval-fail and parse-fail cases", { corpus: ["nix"] }, () => {
  it.concurrent.for(casesOf("eval-okay-"))("%s", async (name, { expect }) => {
    const xml = read(name, "exp.xml");
    const flags = xml === undefined ? (flagsOf(name) ?? []) : ["--xml", "--no-location"];
    const env = {
      NIX_PATH: "lang/dir3:lang/dir4",
      HOME: "/fake-home",
      XDG_CACHE_HOME: scratch.path("cache"),
    };
    const result = await instantiate([...flags, "--eval", "--strict", `lang/${name}.nix`], { env });
    expectSuccess(expect, name, result, xml ?? read(name, "exp"));
  });

  it.concurrent.for(casesOf("eval-fail-"))("%s", async (name, { expect }) => {
    const flags = flagsOf(name) ?? ["--eval", "--strict", "--show-trace"];
    expectFailure(expect, name, await instantiate([...flags, `lang/${name}.nix`]));
  });

  it.concurrent.for(casesOf("parse-fail-"))("%s", async (name, { expect }) => {
    expectFailure(expect, name, await parse(name));
  });
});

suite("Nix's parse-okay cases", { corpus: ["nix"] }, () => {
  it.concurrent.for(casesOf("parse-okay-"))("%s", async (name, { expect }) => {
    expectSuccess(expect, name, await parse(name), read(name, "exp"));
  });
});
