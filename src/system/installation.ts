// Where Firn's own files are, whether it runs from the bundle or from source.
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";

function findPackageRoot(folder: string): string {
  const found = existsSync(join(folder, "package.json")) || folder === dirname(folder);
  return found ? folder : findPackageRoot(dirname(folder));
}

const root = findPackageRoot(import.meta.dirname);

/** A file of the npm package, such as `pkgs`. */
export function bundledPath(...parts: string[]): string {
  return join(root, ...parts);
}

/** The file that starts `NAME.worker.ts`. */
export function workerPath(name: string): string {
  return bundledPath("dist", `${name}.worker.cjs`);
}

/** `import()` of a module outside Firn, which a bundle cannot do by itself. */
export function importModule(url: string): Promise<unknown> {
  const loader = createRequire(import.meta.filename)(bundledPath("libexec/load.cjs")) as {
    importModule: typeof importModule;
  };
  return loader.importModule(url);
}

export function firnVersion(): string {
  return (JSON.parse(readFileSync(bundledPath("package.json"), "utf8")) as { version: string }).version;
}

/** The version of Nix whose language and formats Firn follows. */
export const nixVersion = "2.36.0";
