// Bundles a program in two halves that share their modules. Reading a bundle and its code cache costs by
// size, whatever is used, so what the quick commands need is kept apart from the rest.
import { join } from "node:path";
import { build } from "esbuild";

/**
 * The first half is `main`, the `quick` modules, and all that those import statically. It reaches the second
 * only through `import()`. Each half exports `moduleNumber`, which gives the other what it needs. Exports cross by
 * value, so no module may reassign one. Each function in this glue is read at every start, so there are few.
 */
export async function buildHalves(options, { main, quick, names: [firstName, secondName] }) {
  const { metafile } = await build({ ...options, entryPoints: [main], sourcemap: false });
  const importsOf = (file) =>
    metafile.inputs[file].imports.filter(({ path, external }) => !external && !path.startsWith("library:"));
  const first = new Set([main, ...quick]);
  for (const file of first)
    for (const { path, kind } of importsOf(file)) if (kind !== "dynamic-import") first.add(path);

  const crossing = Object.keys(metafile.inputs).flatMap((file) =>
    importsOf(file).flatMap(({ path }) => (first.has(path) === first.has(file) ? [] : path)),
  );
  const exported = await exportsOf(options, [...new Set(crossing)]);
  const half = (name, isOwn, otherFile, start) => {
    const cases = [...exported.keys()].map((file, number) =>
      isOwn(file) ? `case ${number}: return require("outward:${number}");` : "",
    );
    const contents = `export function moduleNumber(number) { switch (number) { ${cases.join("")} } } ${start}`;
    return build({
      ...options,
      entryNames: name,
      stdin: { contents, resolveDir: options.absWorkingDir },
      external: [...options.external, otherFile],
      plugins: [
        bridge(options.absWorkingDir, metafile.inputs, exported, isOwn, otherFile),
        ...options.plugins,
      ],
    });
  };
  return Promise.all([
    half(firstName, (file) => first.has(file), `./${secondName}.cjs`, `import "./${main}";`),
    half(secondName, (file) => !first.has(file), `./${firstName}.cjs`, ""),
  ]);
}

/** The names that each of some modules exports. */
export async function exportsOf({ absWorkingDir }, files) {
  const options = { absWorkingDir, entryPoints: files, outdir: "unused", format: "esm", write: false };
  const { metafile } = await build({ ...options, metafile: true, logLevel: "error" });
  return new Map(Object.values(metafile.outputs).map(({ entryPoint, exports }) => [entryPoint, exports]));
}

/** Puts a stand-in where a module of the other half is imported, and wraps its own modules for `moduleNumber`. */
function bridge(root, inputs, exported, isOwn, otherFile) {
  const bindings = (file) => exported.get(file).map((name, index) => ({ name, local: `_${index}` }));
  const list = (file, write) => `{ ${bindings(file).map(write)} }`;
  const asProperties = (file) => list(file, ({ name, local }) => `${name}: ${local}`);
  const files = [...exported.keys()];
  const sources = {
    inward: (file, number) => `const ${asProperties(file)} = require("${otherFile}").moduleNumber(${number});
      export ${list(file, ({ name, local }) => `${local} as ${name}`)};`,
    outward: (file) => `import ${list(file, ({ name, local }) => `${name} as ${local}`)} from "./${file}";
      module.exports = ${asProperties(file)};`,
  };
  const byFullPath = new Map(Object.entries(inputs).map(([file, input]) => [join(root, file), input]));
  const setup = (builder) => {
    builder.onResolve({ filter: /./ }, ({ path, importer }) => {
      if (path.startsWith("outward:")) return { namespace: "outward", path: path.slice("outward:".length) };
      const target = byFullPath.get(importer)?.imports.find(({ original }) => original === path)?.path;
      return exported.has(target) && !isOwn(target)
        ? { namespace: "inward", path: String(files.indexOf(target)) }
        : undefined;
    });
    for (const [namespace, source] of Object.entries(sources))
      builder.onLoad({ filter: /./, namespace }, ({ path }) => ({
        contents: source(files[path], path),
        resolveDir: root,
      }));
  };
  return { name: "bridge", setup };
}
