// An interpreter over the real file system and no store, for tests of the language alone.
import { createHash } from "node:crypto";
import * as fs from "node:fs";
import { forceDeep } from "../../src/lang/values/deep.ts";
import { EvalError } from "../../src/lang/errors.ts";
import { Interpreter } from "../../src/lang/interpreter.ts";
import { baseNameOf } from "../../src/lang/values/paths.ts";
import { printClassic } from "../../src/lang/printers/classic.ts";
import { bytesToFsPath as onDisk, bytesToText, textToBytes } from "../../src/system/text/bytes.ts";

/** The hash part of every path that the test host pretends to copy. */
export const storeHash = "0".repeat(32);

function typeOf(entry) {
  if (entry.isSymbolicLink()) return "symlink";
  return entry.isDirectory() ? "directory" : "regular";
}

function fileSystemHost(log) {
  return {
    readFile: (path) => fs.readFileSync(onDisk(path), "latin1"),
    hashFile: (path, algorithm) =>
      createHash(algorithm)
        .update(fs.readFileSync(onDisk(path)))
        .digest("hex"),
    readDirectory: (path) =>
      new Map(
        fs
          .readdirSync(onDisk(path), { withFileTypes: true })
          .map((entry) => [textToBytes(entry.name), typeOf(entry)]),
      ),
    fileType: (path) => typeOf(fs.lstatSync(onDisk(path))),
    readLink: (path) => fs.readlinkSync(onDisk(path), "latin1"),
    exists: (path, mustBeDirectory) => fs.existsSync(onDisk(mustBeDirectory ? `${path}/` : path)),
    findFile(searchPath, name) {
      const entry = searchPath.find(({ prefix }) => prefix === name);
      if (entry) return entry.path;
      throw new EvalError("throw", `no <${name}>`);
    },
    getEnv: (name) => ({ EDITOR: "ed" })[name] ?? "",
    homeDirectory: () => "/home/user",
    pathToString: (path) => path,
    pathFromString: (path) => path,
    display: (text) => text,
    copyToStore: (path) => `/nix/store/${storeHash}-${baseNameOf(path)}`,
    realise: (text) => text,
    contextOfFile: () => [],
    importDerivation: () => undefined,
    ensurePath() {},
    log: (kind, message) => log.push(`${kind}: ${bytesToText(message)}`),
  };
}

/** `host` replaces some of the host's methods; the other options are the interpreter's. */
export function openSession({ directory = "/project", host, ...options } = {}) {
  const log = [];
  const nix = new Interpreter({ ...options, host: { ...fileSystemHost(log), ...host } });

  /** Runs an evaluation, and throws its error as the user would see it. */
  function explained(evaluate) {
    try {
      return evaluate();
    } catch (thrown) {
      throw nix.explain(thrown);
    }
  }
  const value = (text) =>
    explained(() => nix.evaluateText(textToBytes(text), { directory: textToBytes(directory) }));
  const print = (lazy) => explained(() => bytesToText(printClassic(nix, forceDeep(nix, lazy))));

  return {
    nix,
    log,
    value,
    /** The printed value of an expression. */
    show: (text) => print(value(text)),
    showFile: (path) => print(explained(() => nix.evaluateFile(textToBytes(path)))),
  };
}

export function show(text, options) {
  return openSession(options).show(text);
}

/** What a function throws. */
export function thrownBy(action) {
  let result;
  try {
    result = action();
  } catch (error) {
    return error;
  }
  throw new Error(`expected an error, but got ${result}`);
}

/** The error of an expression. */
export function failure(text, options) {
  return thrownBy(() => show(text, options));
}
