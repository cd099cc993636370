// Going back to where an installed package came from.
import type { AutoArguments, NixInput } from "../../eval/nix-value.ts";
import { bundledId } from "../../fetch/input.ts";
import type { Source } from "../../profile/manifest.ts";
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
  private readonly resolver: Resolver;
  /** Files are evaluated impurely, as with `--file`. */
  private readonly impure: Workspace;

  constructor(
    { options, context }: Workspace,
    private readonly wanted: "locked" | "latest",
  ) {
    const fresh = wanted === "latest" ? withSettings(context, { refresh: true }) : context;
    this.resolver = new Resolver(new Workspace({ ...options, context: fresh }));
    this.impure = new Workspace({ ...options, context: withSettings(fresh, { "pure-eval": false }) });
  }

  async evaluate(source: Source): Promise<Candidate> {
    const workspace = source.kind === "file" ? this.impure : this.resolver.workspace;
    const target = await evaluateInstallable(await this.resolve(source), workspace);
    return candidateOf(
      target,
      workspace,
      source.kind === "file" ? { file: source.file, args: source.args } : undefined,
    );
  }

  async close(): Promise<void> {
    await Promise.all([this.resolver.workspace.close(), this.impure.close()]);
  }

  private async resolve(source: Source): Promise<Installable> {
    if (source.kind === "npm") {
      const { npmInstallable } = await import("../installables/npm.ts");
      return npmInstallable(
        `npm:${source.spec}`,
        this.resolver,
        this.wanted === "locked" ? source.lock : undefined,
      );
    }
    const { outputs } = source;
    const suffix = outputs ? `^${outputs === "all" ? "*" : outputs.join(",")}` : "";
    if (source.kind === "file") {
      const root = this.impure.evaluator.file(source.file);
      return new Resolver(this.impure, { root, args: this.argumentsOf(source) }).resolve(
        source.attrPath + suffix,
      );
    }
    // An exported profile may come from a machine of another kind.
    const system = evaluationSystem(this.impure.context.settings);
    const attrPath = source.attrPath.replace(
      /^(packages|legacyPackages|defaultPackage)\.[^.]+/,
      `$1.${system}`,
    );
    // Only this Firn's own firnpkgs can be had, and it may well have the same package.
    const url =
      this.wanted === "locked" && source.originalUrl !== `flake:${bundledId}`
        ? source.url
        : source.originalUrl;
    return this.resolver.resolve(`${url}#.${encodeURIComponent(attrPath)}${suffix}`);
  }

  private argumentsOf({ args = {} }: Source & { kind: "file" }): AutoArguments {
    const valueOf = (recorded: Json | undefined): NixInput =>
      isJsonObject(recorded)
        ? this.impure.evaluator.expression(String(recorded.expression), String(recorded.directory))
        : String(recorded);
    return Object.fromEntries(Object.entries(args).map(([name, recorded]) => [name, valueOf(recorded)]));
  }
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
