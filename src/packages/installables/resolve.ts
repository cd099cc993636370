// From the text of an argument to an installable.
import { parseAttributePath } from "../../eval/attribute-path.ts";
import type { AutoArguments, NixValue } from "../../eval/nix-value.ts";
import { type Flake, isRegistryId, openFlake } from "../../flake/open.ts";
import { parseFlakeReference, splitFragment } from "../../flake/reference.ts";
import { splitOutputSelection } from "../../formats/derived-path.ts";
import { FirnError, hasCode } from "../../system/errors.ts";
import type { Workspace } from "../workspace.ts";
import type { Installable, ValueInstallable } from "./installable.ts";
import { lookUp, notProvided, type Purpose } from "./lookup.ts";
import { pathInstallable } from "./store-paths.ts";

export interface ResolveOptions {
  readonly purpose?: Purpose;
  /** The value of `--file` or `--expr`. With it, the text is an attribute path. */
  readonly root?: NixValue;
  /** `--arg` and `--argstr`, for the functions on that path. */
  readonly args?: AutoArguments;
}

type Located = Pick<ValueInstallable, "value" | "attributePath" | "origin">;

/** Resolves arguments, and opens each flake once however many of them name it. */
export class Resolver {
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

  private async byName(name: string): Promise<Located> {
    const bundled = await this.lookUp("firnpkgs", name);
    if (bundled.found) return bundled;
    if (name.endsWith(".nix")) {
      throw new FirnError("invalid-installable", `'${name}' names a file, not a package`, {
        hint: `to use a Nix file, write '--file ${name}'`,
      });
    }
    const missing = notProvided("firnpkgs", name, "package", bundled);

    if (!(await this.isRegistryId("nixpkgs"))) throw missing;
    this.workspace.context.events.notice(
      `${missing.message}; looking in nixpkgs, which may have to be downloaded`,
      bundled.suggestions.length > 0 ? missing.hint : undefined,
    );
    const fallback = await this.lookUp("nixpkgs", name).catch((error: unknown) => {
      if (!hasCode(error, "network-error", "offline", "http-error", "rate-limited", "fetch-failed"))
        throw error;
      throw new FirnError(
        missing.code,
        `${missing.message}, and nixpkgs is out of reach: ${error.message}`,
        missing,
      );
    });
    if (fallback.found) return fallback;
    const suggestions = [...new Set([...bundled.suggestions, ...fallback.suggestions])];
    const { hint, details } = notProvided("nixpkgs", name, "package", { ...fallback, suggestions });
    throw new FirnError(missing.code, `neither firnpkgs nor nixpkgs has a package '${name}'`, {
      hint,
      details,
    });
  }

  private async lookUp(source: string, fragment: string): ReturnType<typeof lookUp> {
    return lookUp(await this.flake(source), fragment, this.purpose, this.workspace.context.settings);
  }

  private get purpose(): Purpose {
    return this.options.purpose ?? "package";
  }
}
