// The builtins that put files in the store, and the constants that describe the machine.
import type { Hash } from "../../formats/hash.ts";
import { printHash } from "../../formats/hash.ts";
import { Attrs } from "../../lang/values/attrs.ts";
import type { Builtin } from "../../lang/builtin.ts";
import { call2 } from "../../lang/call.ts";
import { coerceToPath } from "../../lang/values/coerce.ts";
import {
  type Context,
  ContextBuilder,
  contextOf,
  parseElement,
  pathElement,
} from "../../lang/values/context.ts";
import { addNote, EvalError } from "../../lang/errors.ts";
import {
  forceAttrs,
  forceBoolean,
  forceCallable,
  forcePlainString,
  forceString,
} from "../../lang/values/expect.ts";
import { baseNameOf } from "../../lang/values/paths.ts";
import { printJson } from "../../lang/printers/json.ts";
import type { Runtime } from "../../lang/runtime.ts";
import { type Lazy, type NixString, textOf, type Value } from "../../lang/values/values.ts";
import { type ByteString, bytesToText, textToBytes } from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import type { Json } from "../../system/text/json.ts";
import { impurity } from "../host/access.ts";
import type { World } from "../host/world.ts";
import { expectedHash, forceText, NamedArguments } from "./arguments.ts";

/** A path, with what must be built before it can be read. */
interface Located {
  readonly path: string;
  readonly context: Context;
}

interface PathRequest {
  readonly source: Located;
  readonly name?: string;
  readonly filter?: Value;
  readonly recursive?: boolean;
  readonly sha256?: Hash;
}

export function storeBuiltins(nix: Runtime, world: World): Builtin[] {
  return [
    {
      name: "toFile",
      args: ["name", "text"],
      doc: "Puts a file with this `text` in the store, and gives its path. The text may refer to other files of the store, but not to derivations.",
      run: (name, text) => toFile(world, forceText(name), forceString(text)),
    },
    {
      name: "path",
      args: ["arguments"],
      doc: "Copies `path` to the store. Optional: `name`; a `filter` as for `filterSource`; `recursive = false` to hash a single file's contents; and the expected `sha256`.",
      run(attrs) {
        const given = new NamedArguments("builtins.path", forceAttrs(attrs), [
          "path",
          "name",
          "filter",
          "recursive",
          "sha256",
        ]);
        return addPath(world, {
          source: given.required("path", (path) => locate(nix, path)),
          name: given.optional("name", forceText),
          filter: given.optional("filter", forceCallable),
          recursive: given.optional("recursive", forceBoolean),
          sha256: given.optional("sha256", (text) => expectedHash(world, forcePlainString(text), "sha256")),
        });
      },
    },
    {
      name: "filterSource",
      args: ["filter", "path"],
      doc: 'Copies `path` to the store with only the entries for which `filter` is true. It is called with an entry\'s full path and its type: "regular", "directory", "symlink" or "unknown".',
      run: (filter, path) => addPath(world, { source: locate(nix, path), filter: forceCallable(filter) }),
    },
    {
      name: "storePath",
      args: ["path"],
      doc: "A string that depends on `path`, which is in the store already and is not copied again. Pure evaluation forbids it.",
      run: (path) => storePath(nix, world, path),
    },
    ...world.setup.builtins.map(({ name, parameter, doc }) => ({
      name,
      doc,
      args: [parameter],
      run: (argument: Lazy) => callOnMainThread(nix, world, name, argument),
    })),
  ];
}

export function machineConstants({ access, observer, searchPath, setup: { settings } }: World): Builtin[] {
  const nixPath: Builtin = {
    name: "nixPath",
    doc: "The search path in which `<name>` is looked up, as a list of sets with `prefix` and `path`.",
    value: () => searchPath.entries.map((entry) => Attrs.of({ ...entry })),
  };
  const currentSystem: Builtin = {
    name: "currentSystem",
    doc: "The platform that this machine builds for, such as `x86_64-linux`. Pure evaluation lacks it.",
    value: () => textToBytes(settings["eval-system"] || settings.system),
  };
  const currentTime: Builtin = {
    name: "currentTime",
    doc: "The seconds since 1970 at which it was first used. Pure evaluation lacks it.",
    value() {
      observer.noteVolatile();
      return Math.floor(Date.now() / 1000);
    },
  };
  return access.pure ? [nixPath] : [nixPath, currentSystem, currentTime];
}

function toFile({ names, objects }: World, name: string, text: NixString): NixString {
  const references = contextOf(text).map((element) => {
    const { kind, path } = parseElement(element);
    if (kind === "path") return names.ofElement(path);
    const message = `a file made by builtins.toFile may not refer to a derivation, but '${name}' refers to '${path}'`;
    throw new EvalError("invalid-argument", message, {
      hint: "write it with a derivation, such as writeText",
    });
  });
  for (const reference of references) objects.materialise(reference);
  return names.string(objects.addText(name, textOf(text) as ByteString, references.sort()));
}

function locate(nix: Runtime, lazy: Lazy): Located {
  const context = new ContextBuilder();
  return { path: coerceToPath(nix, lazy, context), context: context.elements };
}

function addPath(world: World, request: PathRequest): NixString {
  const { names, objects, files, host } = world;
  const { context } = request.source;
  let { path } = request.source;
  const name = request.name || bytesToText(host.pathToString(baseNameOf(path)) as ByteString);
  try {
    const hasContext = context.length > 0;
    if (hasContext) path = host.realise(path, context);
    const object = hasContext ? names.objectOf(path) : undefined;
    const references = (object && objects.references(object)) ?? [];
    const method = request.recursive === false ? "flat" : "nar";
    const { sha256, filter } = request;
    const expected = sha256 && names.directory.contentPath(name, { method, hash: sha256 }, references);
    if (expected && objects.references(expected)) {
      objects.allow(expected);
      return names.string(expected);
    }

    const root = files.resolve(path);
    const keep = (entry: string): boolean => {
      const { type } = files.require((root + entry) as ByteString);
      return forceBoolean(call2(filter!, host.pathToString(root + entry), type));
    };
    const added = objects.addFiles(root, { name, method, references, filter: filter ? keep : undefined });
    if (!sha256 || added === expected) return names.string(added);
    const actual = names.directory.print(added);
    throw new FirnError(
      "evaluation-error",
      `store path mismatch: the files do not have the hash '${printHash(sha256)}', but give '${actual}'`,
    );
  } catch (thrown) {
    throw addNote(thrown, `while adding the path '${path}' to the store`);
  }
}

function storePath(nix: Runtime, { access, names, objects, files, host }: World, argument: Lazy): NixString {
  if (access.pure) throw impurity("builtins.storePath");
  const context = new ContextBuilder();
  const given = coerceToPath(nix, argument, context);
  // A store object may itself be a symlink, and then it is the one that is meant.
  const isObject = given === names.prefix + names.objectOf(given);
  const path = host.pathToString(isObject ? given : files.resolve(given));
  const object = names.objectOf(path);
  if (!object) throw new EvalError("invalid-argument", `the path '${path}' is not in the store`);
  objects.ensure(object);
  context.add([pathElement(names.print(object))]);
  return context.attachTo(path);
}

function callOnMainThread(
  nix: Runtime,
  { main, names, objects }: World,
  name: string,
  argument: Lazy,
): NixString {
  const context = new ContextBuilder();
  const json = printJson(nix, argument, context);
  const dependencies = names.derivedPaths(context.elements);
  for (const dependency of dependencies)
    if (dependency.kind === "opaque") objects.materialise(dependency.path);
  const path = main.request(
    "callBuiltin",
    name,
    JSON.parse(bytesToText(json as ByteString)) as Json,
    dependencies,
  );
  objects.allow(path);
  return names.string(path);
}
