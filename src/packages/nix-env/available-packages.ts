// Where nix-env finds packages: an expression, another profile, or store paths.
import { existsSync, readdirSync, realpathSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseAttributePath } from "../../eval/attribute-path.ts";
import type { AutoArguments, NixValue } from "../../eval/nix-value.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { defaultExpression } from "../../profile/nix-env/default-paths.ts";
import { readClassicManifest } from "../../profile/manifest/read.ts";
import { resolveLinks } from "../../store/rootless/private-root.ts";
import { withSubstituters } from "../../store/with-substituters.ts";
import { FirnError } from "../../system/errors.ts";
import { pathInstallable } from "../installables/store-paths.ts";
import type { Workspace } from "../workspace.ts";
import { type NixEnvPackage, packageOfElement, packageOfPath, outPathOf } from "./package.ts";
import { packagesIn } from "./package-set.ts";
import { selectAll, selectBest } from "./selectors.ts";

export interface AvailableOptions {
  /** By default, ~/.nix-defexpr. */
  readonly file?: string;
  readonly args?: AutoArguments;
  /** List only the packages for this system. */
  readonly system?: string;
  /** What the words of a command line are. Names may also be store paths. */
  readonly words?: "names" | "attributes" | "expressions";
  /** Take named packages from this profile, not from the file. */
  readonly profile?: string;
}

export class AvailablePackages {
  constructor(
    readonly workspace: Workspace,
    private readonly options: AvailableOptions = {},
  ) {}

  /** Every package of the file, or of one of its attributes. */
  async all(attribute = ""): Promise<NixEnvPackage[]> {
    const { args = {}, system = "*" } = this.options;
    const path = parseAttributePath(attribute);
    const packages = await packagesIn(this.root().select(path, args), args, this.workspace, path);
    return system === "*"
      ? packages
      : filterAsync(packages, async (pkg) => (await pkg.details({ fields: ["system"] })).system === system);
  }

  /** The packages that the words of a command line stand for. With `best`, one of each name. */
  async find(words: readonly string[], { best }: { readonly best: boolean }): Promise<NixEnvPackage[]> {
    const { store, context, evaluator } = this.workspace;
    const { words: kind = "names", args = {}, profile } = this.options;
    const each = async (
      find: (word: string) => Promise<NixEnvPackage[] | NixEnvPackage>,
    ): Promise<NixEnvPackage[]> => (await Promise.all(words.map(find))).flat();
    if (kind === "attributes") return each((word) => this.all(word));
    if (kind === "expressions")
      return each((word) => packagesIn(evaluator.expression(word).apply(this.root()), args, this.workspace));
    if (!profile && words[0]?.includes("/"))
      return each((word) => packageOfPath(this.storePathOf(word), store));
    const packages = profile
      ? (await readClassicManifest(profile, () => store)).map(packageOfElement)
      : await this.all();
    return best ? selectBest(packages, words, context) : selectAll(packages, words);
  }

  /** The store path that a file is in, or links to. */
  storePathOf(word: string): StorePath {
    const { store, context } = this.workspace;
    const target = pathInstallable(word, store, context.cwd)?.target;
    if (target?.kind === "opaque") return target.path;
    return store.directory.split(resolveLinks(store, resolve(context.cwd, word)) ?? word).path;
  }

  /** Which of these full paths are in the store, and which a cache has. */
  async presence(paths: readonly string[]): Promise<{ valid: Set<string>; cached: Set<string> }> {
    const { store, context } = this.workspace;
    const parsed = paths.map((path) => store.directory.parse(path));
    return withSubstituters(store, context, async (substituters) => {
      // As in Nix, a cache is asked about a whole package set only if it says that it does not mind.
      const willing = (await substituters.sources()).filter(({ wantsMassQuery }) => wantsMassQuery);
      const cached = await Promise.all(
        willing.map((source) => source.ask((cache) => cache.queryValidPaths(parsed))),
      );
      const print = (some: Iterable<StorePath>): Set<string> =>
        new Set([...some].map((path) => store.directory.print(path)));
      return {
        valid: print(await store.queryValidPaths(parsed)),
        cached: print(cached.flatMap((some) => [...(some ?? [])])),
      };
    });
  }

  /** Those that need no build. */
  async prebuilt(packages: readonly NixEnvPackage[]): Promise<NixEnvPackage[]> {
    const paths = await Promise.all(packages.map(outPathOf));
    const { valid, cached } = await this.presence(paths.filter((path) => path !== undefined));
    return packages.filter((_, index) => valid.has(paths[index] ?? "") || cached.has(paths[index] ?? ""));
  }

  /** A folder without a default.nix, such as ~/.nix-defexpr, is a set of the expressions in it. */
  private root(): NixValue {
    const { evaluator, context } = this.workspace;
    const { file = defaultExpression(context) } = this.options;
    const path = resolve(context.cwd, file);
    if (this.options.file === undefined && !existsSync(path)) {
      throw new FirnError(
        "file-not-found",
        `there is no expression to take packages from: '${path}' does not exist`,
        {
          hint: "name one with --file, or use 'firn env install'",
        },
      );
    }
    if (!existsSync(path) || isExpression(path)) return evaluator.file(file);
    const members = expressionsIn(path).map(([name, member]) => [name, evaluator.file(member)] as const);
    // Of two with one name, the first counts.
    return evaluator.data({ ...Object.fromEntries(members.reverse()), _combineChannels: [] });
  }
}

function isExpression(path: string): boolean {
  return statSync(path).isFile() || existsSync(join(path, "default.nix"));
}

function expressionsIn(folder: string): [name: string, path: string][] {
  return readdirSync(folder)
    .sort()
    .flatMap((name): [string, string][] => {
      const path = join(folder, name);
      if (name === "manifest.nix" || !existsSync(path)) return [];
      if (statSync(path).isDirectory()) return isExpression(path) ? [[name, path]] : expressionsIn(path);
      return realpathSync(path).endsWith(".nix") ? [[name.replace(/\.nix$/, ""), path]] : [];
    });
}

async function filterAsync<T>(items: readonly T[], test: (item: T) => Promise<boolean>): Promise<T[]> {
  const verdicts = await Promise.all(items.map(test));
  return items.filter((_, index) => verdicts[index]);
}
