// Node loads this before a program that has plug-ins, or a dependency whose install script was not run.
// It is copied into the store, so changing a byte of it would change the paths that locks give.
const Module = require("module");
const { pathToFileURL } = require("url");
const { findable, skipped } = require("./firn-preload.json");

const isFindable = (request) => findable.some((name) => request === name || request.startsWith(`${name}/`));
const blamed = new Set();

function blame(text) {
  for (const name of skipped) if (text.includes(`/node_modules/${name}/`)) blamed.add(name);
}

// A project's own copy of a plug-in wins. Only what is not found is looked for here.
const resolveFilename = Module._resolveFilename;
Module._resolveFilename = function (request, parent, ...rest) {
  try {
    return resolveFilename.call(this, request, parent, ...rest);
  } catch (error) {
    if (error.code !== "MODULE_NOT_FOUND") throw error;
    if (isFindable(request)) return resolveFilename.call(this, request, module);
    if (request.endsWith(".node")) blame(`${request} ${parent && parent.filename}`);
    throw error;
  }
};

/** Node's hook for `import`. Some hosts first try a plug-in's name as a file in the current folder. */
function resolveHook(names, parentURL) {
  return (specifier, context, next) => {
    const retry = (error) => {
      const asFile = names.find((name) => specifier.startsWith("file:") && specifier.endsWith(`/${name}`));
      const isNamed = names.some((name) => specifier === name || specifier.startsWith(`${name}/`));
      if (error.code !== "ERR_MODULE_NOT_FOUND" || !(asFile || isNamed)) throw error;
      return next(asFile || specifier, { ...context, parentURL });
    };
    try {
      const found = next(specifier, context);
      return found.catch ? found.catch(retry) : found;
    } catch (error) {
      return retry(error);
    }
  };
}

if (findable.length > 0) {
  // For hosts with a resolver of their own, and for the processes that they start.
  process.env.NODE_PATH = [process.env.NODE_PATH, `${__dirname}/node_modules`].filter(Boolean).join(":");
  const parameters = [findable, pathToFileURL(__filename).href];
  if (Module.registerHooks) {
    Module.registerHooks({ resolve: resolveHook(...parameters) });
  } else if (Module.register && require("worker_threads").isMainThread) {
    const code = `export const resolve = (${resolveHook})(...${JSON.stringify(parameters)});`;
    Module.register(`data:text/javascript,${encodeURIComponent(code)}`);
  }
}

process.on("uncaughtExceptionMonitor", (error) => blame(String(error && error.stack)));
process.on("exit", (status) => {
  for (const name of status === 0 ? [] : blamed) {
    const hint = `'${name}' may need its install script, which Firn has not run`;
    require("fs").writeSync(2, `hint: ${hint}; if you trust it, give Firn '--allow-scripts ${name}'\n`);
  }
});
