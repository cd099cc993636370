// Builtins that read the world, all through the host.
import { parseHashAlgorithm } from "../../formats/hash.ts";
import { Attrs } from "../values/attrs.ts";
import type { Builtin } from "../builtin.ts";
import { asFileName, coerceToPath, coerceToString, realisePath } from "../values/coerce.ts";
import { ContextBuilder, withContext } from "../values/context.ts";
import { refuseNul } from "../errors.ts";
import { forceAttrs, forceList, forcePlainString, requireAttribute } from "../values/expect.ts";
import type { SearchPathEntry } from "../host.ts";
import type { Runtime } from "../runtime.ts";
import { force } from "../values/thunk.ts";
import { isString, Path, textOf, type Lazy, type Value } from "../values/values.ts";

export function fileBuiltins(nix: Runtime): Builtin[] {
  const { host } = nix;

  function load(target: Lazy, scope?: Lazy): Value {
    const path = realisePath(nix, target);
    const derivation = path.endsWith(".drv") ? host.importDerivation(path) : undefined;
    if (derivation !== undefined) return derivation;
    // A file that imports itself with a scope is evaluated anew each time, with no call in between.
    return nix.stack.nested(() => nix.importFile(path, scope === undefined ? undefined : forceAttrs(scope)));
  }

  function searchPathEntry(entry: Lazy): SearchPathEntry {
    const attrs = forceAttrs(entry);
    const prefix = attrs.has("prefix") ? forcePlainString(requireAttribute(attrs, "prefix")) : "";
    const context = new ContextBuilder();
    const path = coerceToString(nix, requireAttribute(attrs, "path"), context, asFileName);
    return { prefix, path: context.elements.length === 0 ? path : host.realise(path, context.elements) };
  }

  return [
    {
      name: "import",
      global: true,
      args: ["path"],
      doc: "The value of the Nix file at `path`, or of its `default.nix` if it is a folder. A file is evaluated once.",
      run: (path) => load(path),
    },
    {
      name: "scopedImport",
      global: true,
      args: ["scope", "path"],
      doc: "Like `import`, with the attributes of `scope` as variables. The file is evaluated anew each time.",
      run: (scope, path) => load(path, scope),
    },
    {
      name: "readFile",
      args: ["path"],
      doc: "The contents of the file at `path`.",
      run(target) {
        const path = realisePath(nix, target);
        const contents = refuseNul(host.readFile(path), `the file '${path}'`);
        nix.lastRead = { path, contents };
        return withContext(contents, host.contextOfFile(path, contents));
      },
    },
    {
      name: "readDir",
      args: ["path"],
      doc: 'A set that gives "regular", "directory", "symlink" or "unknown" for each name in the folder at `path`.',
      run: (path) => Attrs.fromMap(host.readDirectory(realisePath(nix, path))),
    },
    {
      name: "readFileType",
      args: ["path"],
      doc: '"regular", "directory", "symlink" or "unknown", for what is at `path`.',
      run: (path) => host.fileType(realisePath(nix, path)),
    },
    {
      name: "pathExists",
      args: ["path"],
      doc: "Whether anything is at `path`. A string that ends in a slash asks for a folder.",
      run(path) {
        const value = force(path);
        return host.exists(realisePath(nix, value), isString(value) && /\/\.?$/.test(textOf(value)));
      },
    },
    {
      name: "hashFile",
      args: ["algorithm", "path"],
      doc: "Like `hashString`, for the contents of the file at `path`.",
      run(name, path) {
        const algorithm = parseHashAlgorithm(forcePlainString(name));
        return host.hashFile(realisePath(nix, path), algorithm);
      },
    },
    {
      name: "findFile",
      args: ["searchPath", "name"],
      doc: 'Looks `name` up in a list of `{ prefix, path }`. `<name>` is short for `findFile builtins.nixPath "name"`.',
      run: (searchPath, name) =>
        new Path(host.findFile(forceList(searchPath).map(searchPathEntry), forcePlainString(name))),
    },
    {
      name: "toPath",
      args: ["path"],
      doc: "An absolute `path` as a canonical string. It is obsolete: `/. + string` gives a real path.",
      run(path) {
        const context = new ContextBuilder();
        return context.attachTo(host.pathToString(coerceToPath(nix, path, context)));
      },
    },
    {
      name: "getEnv",
      args: ["name"],
      doc: 'The value of the environment variable `name`. It is "" if that is unset, or if the evaluation is pure.',
      run: (name) => host.getEnv(forcePlainString(name)),
    },
  ];
}
