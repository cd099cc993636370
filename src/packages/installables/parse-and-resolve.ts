// From the text of an argument to an installable.
import { resolve } from "node:path";
import { parseAttributePath } from "../../eval/attribute-path.ts";
import type { AutoArguments, NixValue } from "../../eval/nix-value.ts";
import { bundledId, isBundled } from "../../fetch/input.ts";
import { type Flake, isRegistryId, openFlake } from "../../flake/open.ts";
import { parseFlakeReference, splitFragment } from "../../flake/reference.ts";
import { splitOutputSelection } from "../../formats/derived-path.ts";
import { type NpmRequest, splitNameAndRange } from "../../npm/name-and-range.ts";
import { FirnError, hasCode } from "../../system/errors.ts";
import { entryExists } from "../../system/files/disk-trees.ts";
import { listOf } from "../../system/text/suggestions.ts";
import type { Workspace } from "../workspace.ts";
import type { Flakes, Installable, Located, ValueInstallable } from "./installable.ts";
import { type FlakeLookup, lookUp, notProvided, type Purpose } from "./lookup.ts";
import { pathInstallable } from "./store-paths.ts";

export interface ResolveOptions {
  readonly purpose?: Purpose;
  /** The value of `--file` or `--expr`. With it, the text is an attribute path. */
  readonly root?: NixValue;
  /** `--arg` and `--argstr`, for the functions on that path. */
  readonly args?: AutoArguments;
}

/** Resolves arguments, and opens each flake once however many of them name it. */
export class Resolver implements Flakes {
  private readonly flakes = new Map<string, Promise<Flake>>();

  constructor(
    readonly workspace: Workspace,
    private readonly options: ResolveOptions = {},
  ) {}

  /** No argument stands for the default: the root value, or the flake in the working directory. */
  async resolveAll(texts: readonly string[]): Promise<Installable[]> {
    const installables: Installable[] = [];
    for (const text of texts.length > 0 ? texts : ["."]) installables.push(await this.resolve(text));
    return installables;
  }

  async resolve(text = "."): Promise<Installable> {
    const { root } = this.options;
    const { store, context } = this.workspace;
    // Before the outputs are split off, since a range such as ^1.2 looks like them.
    if (!root && text.startsWith("npm:")) return (await import("./npm.ts")).npmInstallable(text, this);
    const versioned = root ? undefined : await this.withVersion(text);
    if (versioned) return versioned;
    const { base, outputs } = splitOutputSelection(text);
    const path = root ? undefined : pathInstallable(text, store, context.cwd);
    if (path) return path;
    const located = root ? this.inRoot(root, base) : await this.inFlake(base);
    return { kind: "value", text, outputs, ...located };
  }

  /** Opens the flake that `source` names, without a fragment. */
  flake(source: string): Promise<Flake> {
    let flake = this.flakes.get(source);
    if (!flake) {
      const { evaluator, context, lock } = this.workspace;
      flake = openFlake(parseFlakeReference(source, context), lock, evaluator);
      this.flakes.set(source, flake);
    }
    return flake;
  }

  private inRoot(root: NixValue, text: string): Located {
    const attributePath = text === "." ? [] : parseAttributePath(text);
    const { args = {} } = this.options;
    return { value: root.select(attributePath, args), attributePath, origin: { kind: "expression", args } };
  }

  private async inFlake(text: string): Promise<Located> {
    if (/^\w[\w.+'-]*$/.test(text) && !(await this.isRegistryId(text))) return this.byName(text);
    const { reference: source, fragment = "" } = splitFragment(text);
    const lookup = await this.lookUp(source, fragment);
    if (lookup.found) return lookup;
    throw notProvided(source, fragment, this.purpose, lookup);
  }

  isRegistryId(name: string): Promise<boolean> {
    const { evalStore, context, lock } = this.workspace;
    return isRegistryId(name, lock, evalStore, context);
  }

  /** `NAME@VERSION` or `FLAKE#NAME@VERSION`, unless that is the very name of a file or an attribute. */
  private async withVersion(text: string): Promise<ValueInstallable | undefined> {
    const [, source, spec = "", selection = ""] =
      /^(?:([^#]*)#)?(.*?)((?<=[\w*])\^[a-z*][\w,-]*)?$/s.exec(text) ?? [];
    const request = splitNameAndRange(spec);
    if (!request) return undefined;
    const isLiteral =
      source === undefined
        ? entryExists(resolve(this.workspace.context.cwd, spec))
        : (await this.lookUp(source, spec)).found;
    if (isLiteral) return undefined;
    const find = (each: string): Promise<FlakeLookup> => this.lookUpVersion(each, request);
    const found = source === undefined ? await this.byName(request.name, spec, find) : await find(source);
    if (!found.found) throw notProvided(source!, request.name, "package", found);
    const origin = { ...found.origin, spec };
    return { ...found, kind: "value", text, outputs: splitOutputSelection(selection).outputs, origin };
  }

  private async lookUpVersion(source: string, request: NpmRequest): Promise<FlakeLookup> {
    const flake = await this.flake(source);
    const { workspace } = this;
    const amongAttributes = async (): Promise<FlakeLookup> =>
      (await import("./nixpkgs-versions.ts")).lookUpVariant(flake, source, request, workspace);
    if (!isBundled(flake.source.locked)) return amongAttributes();
    const lookup = await this.lookUp(source, request.name);
    if (!lookup.found) return lookup;
    try {
      return {
        found: true,
        ...(await (await import("./npm.ts")).toolAtVersion(lookup, request.range, workspace)),
      };
    } catch (error) {
      // An upgrade must not fall back, as the pin may be older than what is installed.
      if (workspace.context.settings.refresh || !hasCode(error, "offline", "network-error")) throw error;
      const pinned = await amongAttributes().catch(() => Promise.reject(error));
      workspace.context.events.warn(
        `npm is out of reach, so '${request.name}@${request.range}' is the version that firnpkgs pins`,
      );
      return pinned;
    }
  }

  /** Looks in firnpkgs and then in nixpkgs. `spec` is the name with its version, if it has one. */
  private async byName(
    name: string,
    spec = name,
    find = (source: string): Promise<FlakeLookup> => this.lookUp(source, name),
  ): Promise<FlakeLookup & { found: true }> {
    const { evalStore, context } = this.workspace;
    const bundled = await find(bundledId);
    if (bundled.found) return bundled;
    if (name.endsWith(".nix")) {
      throw new FirnError("invalid-installable", `'${name}' names a file, not a package`, {
        hint: `to use a Nix file, write '--file ${name}'`,
      });
    }
    const onNpm = await (
      await import("../../npm/suggest-package.ts")
    ).npmHint(name, spec, evalStore, context);
    const hintFor = (suggestions: readonly string[]): string | undefined =>
      [suggestions.length > 0 && `did you mean ${listOf(suggestions, "or")}?`, onNpm]
        .filter(Boolean)
        .join(" ") || undefined;
    const failure = (message: string, { suggestions, tried }: typeof bundled): FirnError =>
      new FirnError("package-not-found", message, {
        hint: hintFor(suggestions) ?? `Firn looked for ${listOf(tried)}`,
        details: { tried },
      });

    const missing = `${bundledId} has no package '${name}'`;
    if (!(await this.isRegistryId("nixpkgs"))) throw failure(missing, bundled);
    context.events.notice(
      `${missing}; looking in nixpkgs, which may have to be downloaded`,
      hintFor(bundled.suggestions),
    );
    const fallback = await find("nixpkgs").catch((error: unknown) => {
      if (!hasCode(error, "network-error", "offline", "http-error", "rate-limited", "fetch-failed"))
        throw error;
      throw failure(`${missing}, and nixpkgs is out of reach: ${error.message}`, bundled);
    });
    if (fallback.found) return fallback;
    const suggestions = [...new Set([...bundled.suggestions, ...fallback.suggestions])];
    throw failure(`neither firnpkgs nor nixpkgs has a package '${name}'`, { ...fallback, suggestions });
  }

  private async lookUp(source: string, fragment: string): ReturnType<typeof lookUp> {
    return lookUp(await this.flake(source), fragment, this.purpose, this.workspace.context.settings);
  }

  private get purpose(): Purpose {
    return this.options.purpose ?? "package";
  }
}
