// Derivations made without the evaluator, so that tests of building are quick.
import { readdirSync, readFileSync, realpathSync } from "node:fs";
import { onTestFinished } from "vitest";
import { realise } from "../../src/build/realise.ts";
import { outputPlaceholder, upstreamPlaceholder } from "../../src/formats/derivation/derivation.ts";
import { outputHashOf } from "../../src/formats/derivation/modulo.ts";
import { hashBytes } from "../../src/formats/hash.ts";
import { addTree } from "../../src/store/files/add.ts";
import { queryInputHashes } from "../../src/store/derivations.ts";
import { writeDerivation } from "../../src/store/write-derivation.ts";
import { openStore } from "../../src/store/open.ts";
import { physicalPath } from "../../src/store/store.ts";
import { diskTree } from "../../src/system/files/file-tree.ts";
import { probeNamespaces } from "../../src/system/process/namespaces.ts";
import { lacks, locate } from "./programs.js";
import { createScratch } from "./scratch.js";

/** For `skipIf`: whether this machine cannot run sandboxed test builds. */
export function lacksSandbox() {
  const support = probeNamespaces("sandbox", process.env);
  if (!support.available && process.env.CI) throw new Error(`CI needs a sandbox, but ${support.cause}`);
  return lacks("busybox") || !support.available;
}

/** A scratch store with a busybox in it, until the end of the test. The options are `createScratch`'s. */
export async function openWorkshop(options = {}) {
  const scratch = createScratch(options);
  const store = await openStore(undefined, scratch.context());
  onTestFinished(() => store.close());
  // Busybox needs to be called by that name, so it goes into a folder.
  const program = realpathSync(locate("busybox"));
  const folder = {
    stat: (path) => (path === "/" ? { type: "directory" } : diskTree.stat(program)),
    list: () => new Map([["busybox", "regular"]]),
    read: () => diskTree.read(program),
  };
  return new Workshop(scratch, store, (await addTree(store, folder, "/", { name: "busybox" })).path);
}

/** The attributes of a derivation whose output is a file with this text. */
export function fixedTo(text) {
  return { address: { method: "flat", hash: hashBytes("sha256", text) } };
}

/** The ids of the processes that have `text` in their command line. */
export function processesWith(text) {
  return readdirSync("/proc").filter((pid) => {
    try {
      return readFileSync(`/proc/${pid}/cmdline`, "latin1").includes(text);
    } catch {
      return false;
    }
  });
}

class Workshop {
  /** What each text that stands for an output or a source brings in, as a string's context would. */
  #mentions = new Map();

  constructor(scratch, store, busybox) {
    Object.assign(this, { scratch, store, emitted: [] });
    this.busybox = `${this.source(busybox)}/busybox`;
  }

  /** The full path of a store object, which becomes an input of derivations that mention it. */
  source(path) {
    this.#mentions.set(this.store.directory.print(path), { source: path });
    return this.store.directory.print(path);
  }

  /**
   * Writes a derivation that runs `script`. The result has each output's path under its name, and is its first
   * output as a string. `address` fixes the output, and `kind` makes it "floating" or "impure".
   */
  async derive(
    name,
    script,
    { outputs = ["out"], address, kind, builder = this.busybox, ...attributes } = {},
  ) {
    const { store } = this;
    const { directory } = store;
    const {
      system = this.scratch.context().settings.system,
      args = ["sh", "-ec", script],
      ...rest
    } = attributes;
    const env = new Map(Object.entries(rest).map(([key, value]) => [key, [value].flat().join(" ")]));
    for (const output of outputs) env.set(output, "");
    const inputs = this.#inputsOf([builder, ...args, ...env.values()].join(" "));
    const declare = (describe) => new Map(outputs.map((output) => [output, describe(output)]));
    const draft = {
      name,
      system,
      builder,
      args,
      env,
      ...inputs,
      outputs: declare(() => ({ kind: "deferred" })),
    };

    const hashes = await queryInputHashes(store, draft);
    const hash = outputHashOf(draft, directory, (input) => hashes.get(input));
    const declared = declare((output) => {
      if (address) return { kind: "fixed", address, path: directory.contentPath(name, address) };
      if (kind) return { kind, method: "nar", algorithm: "sha256" };
      return hash
        ? { kind: "input-addressed", path: directory.outputPath(name, output, hash) }
        : { kind: "deferred" };
    });
    for (const [output, { path }] of declared) {
      if (path || kind) env.set(output, path ? directory.print(path) : outputPlaceholder(output));
    }

    const drvPath = await writeDerivation(store, { ...draft, outputs: declared });
    const made = {
      kind: "built",
      drvPath,
      outputs: "all",
      drv: directory.print(drvPath),
      toString: () => made[outputs[0]],
    };
    for (const [output, { path }] of declared) {
      made[output] = path ? directory.print(path) : upstreamPlaceholder(drvPath, output);
      this.#mentions.set(made[output], { drvPath, output });
    }
    return made;
  }

  /** Realises derivations, and gives the full paths of the first one's outputs. `emitted` has the run's events. */
  async build(targets, { mode, signal, env, ...settings } = {}) {
    const context = this.scratch.context(settings, { signal, env: { ...this.scratch.env, ...env } });
    this.emitted = context.emitted;
    const [{ outputs = [] }] = await realise(this.store, [targets].flat(), context, { mode });
    return Object.fromEntries([...outputs].map(([name, path]) => [name, this.store.directory.print(path)]));
  }

  /** The error of a build that must fail. */
  failure(targets, options) {
    return this.build(targets, options).then(
      () => Promise.reject(new Error("the build succeeded")),
      (error) => error,
    );
  }

  /** What a script prints when it is run as a builder. */
  async run(script, attributes, options) {
    const derivation = await this.derive("script", `(${script}\n) > $out`, attributes);
    return this.read((await this.build(derivation, options)).out);
  }

  /** The names of the derivations that the last run built, in order. */
  get built() {
    const builds = this.emitted.filter(({ activity }) => activity?.kind === "build");
    return builds.map(({ activity }) => /\/\w{32}-(.*)\.drv$/.exec(activity.derivation)[1]);
  }

  /** Where a path of the store is on this machine. */
  locate(full) {
    const { path, rest } = this.store.directory.split(String(full));
    return physicalPath(this.store, path) + rest;
  }

  read(full) {
    return readFileSync(this.locate(full), "latin1");
  }

  /** Undefined if the path is not valid. */
  info(full) {
    return this.store.queryPathInfo(this.store.directory.parse(String(full)));
  }

  async references(full) {
    return (await this.info(full)).references.map((path) => this.store.directory.print(path));
  }

  #inputsOf(text) {
    const inputs = { inputSources: new Set(), inputDerivations: new Map() };
    for (const [mention, { source, drvPath, output }] of this.#mentions) {
      if (!text.includes(mention)) continue;
      if (source) inputs.inputSources.add(source);
      else inputs.inputDerivations.set(drvPath, new Set(inputs.inputDerivations.get(drvPath)).add(output));
    }
    return inputs;
  }
}
