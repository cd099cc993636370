// Runs a bundle from V8's code cache, which spares each start the parsing and compiling.
"use strict";
const fs = require("node:fs");
const { dirname } = require("node:path");
const { Script } = require("node:vm");

/** A cache is valid only for the Node that made it. */
const cacheOf = (bundle) => `${bundle}.${process.version}-${process.arch}.cache`;

/** Fresh memory costs more than reading into it, so the source and then its cache pass through one buffer. */
function compile(bundle, cache) {
  const source = openFile(bundle);
  const buffer = Buffer.allocUnsafeSlow(Math.max(source.size, cache?.size ?? 0));
  const code = readInto(buffer, source).toString("latin1");
  return new Script(code, { filename: bundle, cachedData: cache && readInto(buffer, cache) });
}

function openFile(path) {
  const fd = fs.openSync(path, "r");
  return { fd, size: fs.fstatSync(fd).size };
}

/** Closes the file. */
function readInto(buffer, { fd, size }) {
  let length = 0;
  for (let count; length < size && (count = fs.readSync(fd, buffer, length, size - length, null)) > 0;)
    length += count;
  fs.closeSync(fd);
  return buffer.subarray(0, length);
}

/**
 * A worker runs most of its code, so all of that is compiled. Of the other bundles a command uses little,
 * and reading all of their functions back was measured to cost 20 ms more than compiling those few.
 */
exports.writeCache = (bundle) => {
  const { setFlagsFromString } = require("node:v8");
  if (bundle.endsWith(".worker.bundle")) setFlagsFromString("--no-lazy");
  const script = compile(bundle);
  setFlagsFromString("--lazy");
  save(bundle, script);
};

function save(bundle, script) {
  const temporary = `${cacheOf(bundle)}.${process.pid}`;
  fs.writeFileSync(temporary, script.createCachedData(), { flush: true });
  fs.renameSync(temporary, cacheOf(bundle));
}

const running = new Map();

/** Adds the functions that this process has compiled to the caches. */
exports.extendCaches = () => running.forEach((script, bundle) => save(bundle, script));

/** Runs the bundle as the body of the module `host`. */
exports.run = (bundle, host, hostRequire) => {
  let cache;
  try {
    cache = openFile(cacheOf(bundle));
  } catch {
    if (require("node:worker_threads").isMainThread) process.once("exit", () => fillCaches(dirname(bundle)));
  }
  running.set(bundle, compile(bundle, cache));
  const body = running.get(bundle).runInThisContext();
  body(host, host.exports, hostRequire, host.filename, (specifier) => import(specifier));
};

/** After a change of Node. An installation that the user cannot write to just starts more slowly. */
function fillCaches(folder) {
  try {
    fs.accessSync(folder, fs.constants.W_OK);
    const bundles = fs.readdirSync(folder).filter((name) => name.endsWith(".bundle"));
    const missing = bundles
      .map((name) => `${folder}/${name}`)
      .filter((bundle) => !fs.existsSync(cacheOf(bundle)));
    missing.forEach(exports.writeCache);
  } catch {
    // Nothing depends on the cache.
  }
}
