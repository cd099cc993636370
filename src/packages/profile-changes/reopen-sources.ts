// Going back to where an installed package came from.
import type { AutoArguments, NixInput } from "../../eval/nix-value.ts";
import { firstEdition, restoreBundled } from "../../fetch/firnpkgs.ts";
import { bundledId } from "../../fetch/input.ts";
import { printFlakeReference } from "../../flake/reference.ts";
import { withChoices } from "../../npm/locking/allowed-scripts-and-hosts.ts";
import { parseNpmLock } from "../../npm/lock-format.ts";
import {
  describeSource,
  type FlakeFlags,
  type Lookups,
  type Source,
} from "../../profile/manifest/manifest.ts";
import { withSettings } from "../../system/context.ts";
import { isJsonObject, type Json } from "../../system/text/json.ts";
import { evaluateInstallable } from "../installables/build.ts";
import type { Installable } from "../installables/installable.ts";
import { evaluationSystem } from "../installables/lookup.ts";
import { lockedInstallable, lockOf, withLock } from "../installables/npm.ts";
import { Resolver } from "../installables/parse-and-resolve.ts";
import { Workspace } from "../workspace.ts";
import { type Candidate, candidateOf, type NixFile, sourceOf } from "./package-to-install.ts";
import { withRemembered } from "./remembered-flags.ts";

/** Evaluates sources again: as they were `locked`, or the `latest` that they offer. */
export class Sources {
  /** One for each set of flags. */
  private readonly resolvers = new Map<string, Resolver>();

  constructor(
    private readonly base: Workspace,
    private readonly wanted: "locked" | "latest",
  ) {}

  async evaluate(source: Source): Promise<Candidate> {
    return this.candidateOf(source, await this.resolve(source));
  }

  /** What the source stands for. No package is downloaded yet. */
  resolve(source: Source): Promise<Installable> {
    const resolver = this.resolverOf(source);
    return this.wanted === "locked" ? resolveLocked(source, resolver) : resolveLatest(source, resolver);
  }

  /** Evaluates what `resolve` gave. */
  async candidateOf(source: Source, installable: Installable): Promise<Candidate> {
    const { workspace } = this.resolverOf(source);
    const candidate = await candidateOf(
      await evaluateInstallable(installable, workspace),
      workspace,
      fileOf(source),
    );
    return this.wanted === "locked" ? { ...candidate, element: { ...candidate.element, source } } : candidate;
  }

  /** The source as it would be recorded now. No package is downloaded. */
  async renew(source: Source): Promise<Source> {
    return (await sourceOf(await this.resolve(source), this.resolverOf(source).workspace, fileOf(source)))!;
  }

  /** The version that an upgrade would give, and the one that it would give without the source's range. */
  async versions(source: Source): Promise<{ allowed: string; newest: string }> {
    const allowed = await this.versionOf(source);
    const spec = source.kind === "file" ? undefined : source.spec?.replace(/(?<=.)@.*/s, "@latest");
    const isRanged = source.kind !== "file" && spec !== undefined && spec !== source.spec;
    return { allowed, newest: isRanged ? await this.versionOf({ ...source, spec }) : allowed };
  }

  private async versionOf(source: Source): Promise<string> {
    const installable = await this.resolve(source);
    const summary =
      installable.kind === "value" ? await installable.value.derivation({ fields: ["version"] }) : undefined;
    return summary?.version ?? "";
  }

  async close(): Promise<void> {
    await Promise.all([...this.resolvers.values()].map(({ workspace }) => workspace.close()));
  }

  private resolverOf(source: Source): Resolver {
    // Files are evaluated impurely, as with `--file`.
    const flags: FlakeFlags & Lookups =
      source.kind === "npm" ? {} : source.kind === "file" ? { ...source, impure: true } : source;
    const key = JSON.stringify([flags.impure, flags.overrideInputs, flags.searchPath, flags.overrideFlakes]);
    const resolver = this.resolvers.get(key) ?? new Resolver(this.openWorkspace(flags));
    this.resolvers.set(key, resolver);
    return resolver;
  }

  private openWorkspace(flags: FlakeFlags & Lookups): Workspace {
    const { options } = this.base;
    const context = withSettings(options.context, this.wanted === "latest" ? { refresh: true } : {});
    return new Workspace(withRemembered({ ...options, context }, flags));
  }
}

async function resolveLocked(source: Source, resolver: Resolver): Promise<Installable> {
  if (source.kind === "file") return resolveInFile(source, resolver.workspace);
  if (source.kind === "flake" && !source.lock)
    return resolveInFlake(source, await lockedUrl(source.url, resolver.workspace), resolver);
  const text = describeSource(source);
  const lock = parseNpmLock(source.lock, text);
  return lockedInstallable(text, { name: lock.package, range: "latest" }, lock, resolver);
}

/** Only the first release recorded a tool of firnpkgs without its lock. */
async function lockedUrl(url: string, { evalStore }: Workspace): Promise<string> {
  if (url !== `flake:${bundledId}`) return url;
  const path = evalStore.directory.print(await restoreBundled(firstEdition, undefined, evalStore));
  return printFlakeReference({ input: { type: "path", path }, dir: "" });
}

async function resolveLatest(source: Source, resolver: Resolver): Promise<Installable> {
  if (source.kind === "file") return resolveInFile(source, resolver.workspace);
  const installable = await (source.kind === "npm"
    ? resolver.resolve(`npm:${source.spec}`)
    : source.spec
      ? resolver.resolve(`${source.originalUrl}#${source.spec}${outputSuffix(source)}`)
      : resolveInFlake(source, source.originalUrl, resolver));
  const lock = source.lock && (await lockOf(installable));
  if (!lock || installable.kind === "path") return installable;
  const old = parseNpmLock(source.lock, describeSource(source));
  return withLock(installable, await withChoices(lock, old, resolver.workspace.context));
}

function resolveInFile(source: Source & { kind: "file" }, workspace: Workspace): Promise<Installable> {
  const root = workspace.evaluator.file(source.file);
  const resolver = new Resolver(workspace, { root, args: argumentsOf(source, workspace) });
  return resolver.resolve(source.attrPath + outputSuffix(source));
}

function resolveInFlake(
  source: Source & { kind: "flake" },
  url: string,
  resolver: Resolver,
): Promise<Installable> {
  // An exported profile may come from a machine of another kind.
  const system = evaluationSystem(resolver.workspace.context.settings);
  const attrPath = source.attrPath.replace(
    /^(packages|legacyPackages|defaultPackage)\.[^.]+/,
    `$1.${system}`,
  );
  return resolver.resolve(`${url}#.${encodeURIComponent(attrPath)}${outputSuffix(source)}`);
}

function outputSuffix({ outputs }: Source & { kind: "flake" | "file" }): string {
  return outputs ? `^${outputs === "all" ? "*" : outputs.join(",")}` : "";
}

function fileOf(source: Source): NixFile | undefined {
  return source.kind === "file" ? { file: source.file, args: source.args } : undefined;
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
