// Runs a bundle from V8's code cache, which spares each start the parsing and compiling. A cache suits only the
// Node that made it, so none is shipped: the first runs on the user's machine write it.
"use strict";
const { isAscii } = require("node:buffer");
const fs = require("node:fs");
const { basename, dirname, join } = require("node:path");
const { Script } = require("node:vm");

/** A cache holds what its runs have compiled. One run may be untypical, so this many add to it. */
const runsPerCache = 3;
const retryMs = 60 * 60_000;
const keptMs = 30 * 24 * 60 * 60_000;
/** Each takes 1 to 10 ms to load, and most of the modules that import one never use it in a quick command. */
const slowModules = ["child_process", "crypto", "fs/promises", "net", "os", "stream", "util"];

const user = process.geteuid();
const cacheFolder = chooseCacheFolder();

/**
 * Runs a bundle as the body of the module `host`. `id` is a hash of the bundle, since V8 would take the cache of
 * any other of the same length. Each of `commands` has a cache of its own, because reading one costs by its size.
 * A library that looks for an addon beside itself has its `installedFolder` as `__dirname`.
 */
exports.run = (host, { id, kind, commands = [], installedFolder }) => {
  const bundle = host.filename.replace(/\.cjs$/, ".bundle");
  const name = [basename(bundle, ".bundle"), ...cacheVariant(commands), id, process.version, process.arch];
  const cache = cacheFolder && join(cacheFolder, name.join("-"));
  const script = kind === "worker" ? compileWhole(bundle, cache) : compileLazily(bundle, cache);
  // Each module of a bundle requires for itself, and each time Node 20 would copy a built-in module's exports.
  const loaded = Object.create(null);
  const hostRequire = (specifier) => (loaded[specifier] ??= host.require(specifier));
  // A library may use a module in ways that a proxy cannot serve. A worker would load it while it has changed
  // V8's flags, and then without Node's own code cache.
  const bundleRequire = kind === "program" ? deferringSlowModules(hostRequire) : hostRequire;
  const folder = installedFolder ? findInstalled(host, installedFolder) : host.path;
  script.runInThisContext()(host, host.exports, bundleRequire, host.filename, folder);
};

/** Cached code cannot use `import()`, so a bundle that must do so calls this. */
exports.importModule = (url) => import(url);

/** `require.resolve` would take 3 ms, to start Node's reader of `exports` fields. */
function findInstalled(host, folder) {
  const found = host.paths.map((modules) => join(modules, folder)).find(fs.existsSync);
  if (!found) throw new Error("it is not installed");
  return found;
}

function cacheVariant(commands) {
  if (commands.length === 0) return [];
  if (process.env.FIRN_COMPLETE) return ["tab"];
  const line = `${process.argv.slice(2).join(" ")} `;
  return commands.find((command) => line.startsWith(`${command} `))?.match(/\w+/g) ?? [];
}

function deferringSlowModules(load) {
  const deferred = new Map(slowModules.map((name) => [`node:${name}`, defer(() => load(`node:${name}`))]));
  return (specifier) => deferred.get(specifier) ?? load(specifier);
}

/** Stands in for a module until one of its exports is used. */
function defer(load) {
  const get = (known, key) => (known[key] ??= load()[key]);
  return new Proxy(Object.create(null), {
    get,
    ownKeys: () => Object.keys(load()),
    getOwnPropertyDescriptor: () => ({ enumerable: true, configurable: true, writable: true }),
  });
}

/** A command uses few functions, and reading back all of them was measured to cost 20 ms more than compiling those. */
function compileLazily(bundle, cache) {
  const { script, runs } = compile(bundle, cache);
  if (cache && runs < runsPerCache) {
    const finish = (status = 0) => status === 0 && save(cache, script, runs + 1);
    process.setMaxListeners(process.getMaxListeners() + 1);
    process.once("exit", finish).once("beforeExec", finish);
  }
  return script;
}

/** A worker runs most of its code, and is stopped without notice. So all is compiled, and saved at once. */
function compileWhole(bundle, cache) {
  if (!cache) return compile(bundle).script;
  if (fs.existsSync(cache)) {
    const { script, runs } = compile(bundle, cache);
    if (runs === 0) remove(cache);
    return script;
  }
  const { setFlagsFromString } = require("node:v8");
  setFlagsFromString("--no-lazy");
  const { script } = compile(bundle);
  setFlagsFromString("--lazy");
  save(cache, script, 1);
  return script;
}

/** Fresh memory costs more than reading into it, so the source and then its cache pass through one buffer. */
function compile(bundle, cache) {
  const [source, stored] = [openFile(bundle), cache && openCache(cache)];
  const buffer = Buffer.allocUnsafeSlow(Math.max(source.size, stored?.size ?? 0));
  const bytes = readInto(buffer, source);
  // Latin-1 is several times quicker to decode.
  const code = bytes.toString(isAscii(bytes) ? "latin1" : "utf8");
  const data = stored && readInto(buffer, stored);
  const script = new Script(code, { filename: bundle, cachedData: data?.subarray(0, -1) });
  // V8 also refuses a good cache while the evaluator has changed its flags, so one is not replaced every time.
  const isUseless = !stored || (script.cachedDataRejected && Date.now() - stored.mtimeMs > retryMs);
  return { script, runs: isUseless ? 0 : script.cachedDataRejected ? runsPerCache : data.at(-1) };
}

function openFile(path) {
  const fd = fs.openSync(path, "r");
  const { size, uid, mtimeMs } = fs.fstatSync(fd);
  return { fd, size, uid, mtimeMs };
}

/** A cache is code, so another user's is never run. */
function openCache(path) {
  try {
    const file = openFile(path);
    if (file.uid === user && file.size > 1) return file;
    fs.closeSync(file.fd);
  } catch {
    // There is none yet.
  }
}

/** Closes the file. */
function readInto(buffer, { fd, size }) {
  let length = 0;
  for (let count; length < size && (count = fs.readSync(fd, buffer, length, size - length, null)) > 0;)
    length += count;
  fs.closeSync(fd);
  return buffer.subarray(0, length);
}

/** The file is V8's data, and then one byte that counts the runs which have added to it. */
function save(cache, script, runs) {
  const temporary = `${cache}.${process.pid}-${require("node:worker_threads").threadId}`;
  try {
    fs.mkdirSync(dirname(cache), { recursive: true, mode: 0o755 });
    const data = Buffer.concat([script.createCachedData(), Buffer.of(runs)]);
    fs.writeFileSync(temporary, data, { flush: true, mode: 0o644 });
    fs.renameSync(temporary, cache);
    removeOldCaches();
  } catch {
    // Nothing depends on a cache.
    remove(temporary);
  }
}

function remove(file) {
  try {
    fs.unlinkSync(file);
  } catch {
    // It is gone already, or the file system is read-only.
  }
}

/** Those of other versions of Firn or Node would pile up. One that is still in use is simply written again. */
function removeOldCaches() {
  for (const file of fs.readdirSync(cacheFolder).map((name) => join(cacheFolder, name)))
    if (Date.now() - fs.statSync(file).mtimeMs > keptMs) remove(file);
}

/** In the installation if it is the user's own to change, or else among their caches. Under sudo, that may be neither. */
function chooseCacheFolder() {
  const { XDG_CACHE_HOME: caches, HOME: home } = process.env;
  const dist = join(__dirname, "../dist");
  if (isOwnFolder(dist)) return join(dist, "cache");
  if (caches?.startsWith("/")) return isOwnFolder(caches) ? join(caches, "firn/code") : undefined;
  return home?.startsWith("/") && isOwnFolder(home) ? join(home, ".cache/firn/code") : undefined;
}

/** The mode counts too, since root could also write to a store path, and must not. */
function isOwnFolder(folder) {
  try {
    fs.accessSync(folder, fs.constants.W_OK);
    const { uid, mode } = fs.statSync(folder);
    return uid === user && (mode & 0o200) !== 0;
  } catch {
    return false;
  }
}
