// Going back to where an installed package came from.
import type { AutoArguments, NixInput } from "../../eval/nix-value.ts";
import { bundledId } from "../../fetch/input.ts";
import { parseInputPath, printInputPath } from "../../flake/input-path.ts";
import { parseFlakeReference } from "../../flake/reference.ts";
import type { FlakeFlags, Source } from "../../profile/manifest.ts";
import { withSettings } from "../../system/context.ts";
import { isJsonObject, type Json } from "../../system/text/json.ts";
import { evaluateInstallable } from "../installables/build.ts";
import type { Installable } from "../installables/installable.ts";
import { evaluationSystem } from "../installables/lookup.ts";
import { Resolver } from "../installables/resolve.ts";
import { Workspace } from "../workspace.ts";
import { type Candidate, candidateOf } from "./candidate.ts";

/** Evaluates sources again: as they were `locked`, or the `latest` that they offer. */
export class Sources {
  /** One for each set of flags. */
  private readonly resolvers = new Map<string, Resolver>();

  constructor(
    private readonly base: Workspace,
    private readonly wanted: "locked" | "latest",
  ) {}

  async evaluate(source: Source): Promise<Candidate> {
    // Files are evaluated impurely, as with `--file`.
    const resolver = this.resolverFor(
      source.kind === "flake" ? source : source.kind === "file" ? { impure: true } : {},
    );
    const { workspace } = resolver;
    const target = await evaluateInstallable(await this.resolve(source, resolver), workspace);
    return candidateOf(
      target,
      workspace,
      source.kind === "file" ? { file: source.file, args: source.args } : undefined,
    );
  }

  async close(): Promise<void> {
    await Promise.all([...this.resolvers.values()].map(({ workspace }) => workspace.close()));
  }

  private resolverFor({ impure, overrideInputs = {} }: FlakeFlags): Resolver {
    const key = JSON.stringify([impure, overrideInputs]);
    const resolver = this.resolvers.get(key) ?? new Resolver(this.openWorkspace({ impure, overrideInputs }));
    this.resolvers.set(key, resolver);
    return resolver;
  }

  /** An input that this command overrides wins over the one that is remembered. */
  private openWorkspace({ impure, overrideInputs = {} }: FlakeFlags): Workspace {
    const { options, context, lock } = this.base;
    const given = lock.overrideInputs ?? [];
    const remembered = Object.entries(overrideInputs)
      .filter(([input]) => !given.some(([path]) => printInputPath(path) === input))
      .map(([input, flake]) => [parseInputPath(input), parseFlakeReference(flake)] as const);
    return new Workspace({
      ...options,
      context: withSettings(context, {
        ...(this.wanted === "latest" && { refresh: true }),
        ...(impure && { "pure-eval": false }),
      }),
      lock:
        remembered.length > 0 ? { ...lock, write: false, overrideInputs: [...remembered, ...given] } : lock,
    });
  }

  private async resolve(source: Source, resolver: Resolver): Promise<Installable> {
    const { workspace } = resolver;
    if (source.kind === "npm") {
      const { npmInstallable } = await import("../installables/npm.ts");
      return npmInstallable(
        `npm:${source.spec}`,
        resolver,
        this.wanted === "locked" ? source.lock : undefined,
      );
    }
    const { outputs } = source;
    const suffix = outputs ? `^${outputs === "all" ? "*" : outputs.join(",")}` : "";
    if (source.kind === "file") {
      const root = workspace.evaluator.file(source.file);
      return new Resolver(workspace, { root, args: argumentsOf(source, workspace) }).resolve(
        source.attrPath + suffix,
      );
    }
    // An exported profile may come from a machine of another kind.
    const system = evaluationSystem(workspace.context.settings);
    const attrPath = source.attrPath.replace(
      /^(packages|legacyPackages|defaultPackage)\.[^.]+/,
      `$1.${system}`,
    );
    // Only this Firn's own firnpkgs can be had, and it may well have the same package.
    const url =
      this.wanted === "locked" && source.originalUrl !== `flake:${bundledId}`
        ? source.url
        : source.originalUrl;
    return resolver.resolve(`${url}#.${encodeURIComponent(attrPath)}${suffix}`);
  }
}

function argumentsOf({ args = {} }: Source & { kind: "file" }, { evaluator }: Workspace): AutoArguments {
  const valueOf = (recorded: Json | undefined): NixInput =>
    isJsonObject(recorded)
      ? evaluator.expression(String(recorded.expression), String(recorded.directory))
      : String(recorded);
  return Object.fromEntries(Object.entries(args).map(([name, recorded]) => [name, valueOf(recorded)]));
}

/** Runs `work` with sources that are closed afterwards. */
export async function withSources<T>(
  workspace: Workspace,
  wanted: "locked" | "latest",
  work: (sources: Sources) => Promise<T>,
): Promise<T> {
  const sources = new Sources(workspace, wanted);
  try {
    return await work(sources);
  } finally {
    await sources.close();
  }
}
