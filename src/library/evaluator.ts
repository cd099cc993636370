import { resolve } from "node:path";
import type { NixData } from "../eval/nix-data.ts";
import type { NixValue } from "../eval/nix-value.ts";
import type { BuiltPath } from "../formats/derived-path.ts";
import type { StoreDirectory } from "../formats/store-directory.ts";
import { buildInstallables } from "../packages/installables/build.ts";
import { linkResults } from "../packages/result-links.ts";
import { expressionSource, flakeSource } from "../packages/search/choose-source.ts";
import { search } from "../packages/search/search.ts";
import { parseTerm } from "../packages/search/terms.ts";
import type { Workspace } from "../packages/workspace.ts";
import { findProfile } from "../profile/profile.ts";
import type { Context } from "../system/context.ts";
import { Events } from "../system/events.ts";
import { applyAssignments } from "../system/settings/load.ts";
import type * as Api from "./api.ts";
import { assignmentsOf } from "./boundary.ts";
import { Operations, resolveSubject } from "./operations.ts";
import { ProfileHandle } from "./profile.ts";
import { StoreHandle } from "./store.ts";
import { ValueHandle } from "./value.ts";

export async function createEvaluator(options: Api.EvaluatorOptions): Promise<Api.Evaluator> {
  const base = StoreHandle.unwrap(options?.store).context;
  const events = options.onEvent ? new Events(options.onEvent) : base.events;
  const { settings } = applyAssignments(base.settings, assignmentsOf(options.settings), events);
  const plugins = [
    ...settings["plugin-files"],
    ...(options.plugins ?? []).map((file) => resolve(base.cwd, file)),
  ];
  return new EvaluatorHandle(options, {
    ...base,
    events,
    settings: { ...settings, "plugin-files": plugins },
  });
}

class EvaluatorHandle implements Api.Evaluator {
  readonly #closing = new AbortController();
  readonly #operations: Operations;
  /** Where the lazy values live. */
  readonly #workspace: Workspace;

  constructor(options: Api.EvaluatorOptions, base: Context) {
    const context = { ...base, signal: this.#closing.signal };
    this.#operations = new Operations(options, context);
    // The cache would store each of a program's many small questions, and gain nothing on them.
    this.#workspace = this.#operations.openWorkspace(
      { ...context, settings: { ...context.settings, "eval-cache": false } },
      false,
    );
  }

  evaluate(expression: string, options?: Api.CallOptions): Promise<NixData> {
    return this.expression(expression).toJS(options);
  }

  expression(text: string): Api.Value {
    return this.#wrap(this.#workspace.evaluator.expression(text));
  }

  file(path: string): Api.Value {
    return this.#wrap(this.#workspace.evaluator.file(path));
  }

  flake(reference: string, options: Api.CallOptions = {}): Promise<Api.Value> {
    return this.#operations.run([reference], options, async (resolver) => {
      const { outputs } = await resolver.flake(reference);
      return this.#wrap(this.#workspace.evaluator.value(outputs.term));
    });
  }

  build(subject: string | Api.Value, options: Api.BuildOptions = {}): Promise<Api.Built> {
    return this.#operations.run([subject], options, async (resolver) => {
      const { workspace } = resolver;
      const targets = await buildInstallables([await resolveSubject(subject, resolver)], workspace);
      if (options.link !== undefined)
        await linkResults(targets, resolve(workspace.context.cwd, options.link), workspace.store);
      return describeBuilt(targets[0]!.built, workspace.store.directory);
    });
  }

  search(terms: readonly string[], options: Api.SearchOptions = {}): Promise<Api.SearchMatch[]> {
    const { source: given = "firnpkgs" } = options;
    return this.#operations.run([given], options, async (resolver) => {
      const { workspace } = resolver;
      const source =
        typeof given === "string"
          ? await flakeSource(given, resolver)
          : expressionSource(
              "«value»",
              workspace.evaluator.value(ValueHandle.unwrap(given).term),
              {},
              workspace.context.cwd,
            );
      const { matches } = await search(source, { terms: terms.map(parseTerm), exclusions: [] }, workspace);
      return matches.map(({ attribute, pname, version, description }) => ({
        attribute,
        pname,
        version,
        description,
      }));
    });
  }

  profile(path?: string): Api.Profile {
    return new ProfileHandle(findProfile(path, this.#operations.context), this.#operations);
  }

  close(): Promise<void> {
    this.#closing.abort();
    return this.#workspace.close();
  }

  #wrap(value: NixValue): Api.Value {
    return new ValueHandle(value, this.#operations.context);
  }
}

function describeBuilt(built: BuiltPath, directory: StoreDirectory): Api.Built {
  if (built.kind === "opaque") return { drvPath: undefined, outputs: { out: directory.print(built.path) } };
  const outputs = [...built.outputs].map(([name, path]) => [name, directory.print(path)] as const);
  return { drvPath: directory.print(built.drvPath), outputs: Object.fromEntries(outputs) };
}
