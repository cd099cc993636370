// Checks that a flake's outputs have the agreed shapes and evaluate.
import { existsSync } from "node:fs";
import { printAttributePath } from "../../eval/attribute-path.ts";
import type { NixValue } from "../../eval/nix-value.ts";
import type { StorePath } from "../../formats/store-path.ts";
import type { Context } from "../../system/context.ts";
import { FirnError, isFailure } from "../../system/errors.ts";
import { didYouMean } from "../../system/text/suggestions.ts";
import { foreignOutputs, type OutputKind, outputKinds, type Role } from "./output-kinds.ts";

export interface CheckReport {
  /** The derivations of `checks` for this system, by attribute path. They are not built yet. */
  readonly checks: Map<string, StorePath>;
  readonly omittedSystems: Set<string>;
  /** The attribute paths that failed. Without `keep-going`, the first failure is thrown instead. */
  readonly failed: string[];
}

type Path = readonly string[];

/** Evaluates every output for `system`, or for all systems. */
export async function checkOutputShapes(
  outputs: NixValue,
  system: string,
  allSystems: boolean,
  context: Context,
): Promise<CheckReport> {
  const checker = new Checker(system, allSystems, context);
  for (const name of await outputs.names()) await checker.checkOutput(name, outputs.get(name));
  return checker.report;
}

const fault = (message: string, hint?: string): FirnError => new FirnError("check-failed", message, { hint });

class Checker {
  readonly report: CheckReport = { checks: new Map(), omittedSystems: new Set(), failed: [] };

  constructor(
    private readonly system: string,
    private readonly allSystems: boolean,
    private readonly context: Context,
  ) {}

  async checkOutput(name: string, value: NixValue): Promise<void> {
    const { events } = this.context;
    const kind = outputKinds.get(name);
    if (kind?.replacement)
      events.warn(`flake output attribute '${name}' is deprecated; use '${kind.replacement}' instead`);
    if (kind) return this.descend([name], value, kind);
    await this.attempt([name], () => value.type());
    if (!foreignOutputs.includes(name))
      events.warn(`unknown flake output '${name}'`, didYouMean(name, outputKinds.keys()));
  }

  private descend(
    path: Path,
    value: NixValue,
    { role, levels: [level, ...levels] }: OutputKind,
  ): Promise<void> {
    if (!level) return this.attempt(path, () => this.checkLeaf(path, value, role));
    return this.attempt(path, async () => {
      for (const name of await value.names()) {
        if (level === "system" && !name.includes("-")) {
          const hint = `write ${path[0]}.${this.system}.${name}`;
          await this.attempt([...path, name], () =>
            Promise.reject(fault(`'${name}' is not a valid system type`, hint)),
          );
        } else if (level === "system" && name !== this.system && !this.allSystems) {
          this.report.omittedSystems.add(name);
        } else {
          await this.descend([...path, name], value.get(name), { role, levels });
        }
      }
    });
  }

  private async checkLeaf(path: Path, value: NixValue, role: Role): Promise<unknown> {
    switch (role) {
      case "package":
      case "shell":
        return requireDerivation(value);
      case "check": {
        const drvPath = await requireDerivation(value);
        return path[1] === this.system && this.report.checks.set(printAttributePath(path), drvPath);
      }
      case "jobs": {
        const isJob = await value.derivation({ fields: ["drvPath"] });
        if (isJob && path.length === 1)
          throw fault("the jobs must be a set of derivations, not one derivation");
        return isJob ?? this.descend(path, value, { role, levels: ["name"] });
      }
      case "app":
        return this.checkApp(path, value);
      case "template":
        return checkTemplate(value);
      case "overlay":
        return checkOverlay(value);
      case "bundler":
        return requireFunction(value, "a bundler");
      case "configuration":
        return requireDerivation(value.get("config", "system", "build", "toplevel"));
      case "module":
        return value.type();
      case "legacy-packages":
        return undefined;
    }
  }

  private async checkApp(path: Path, app: NixValue): Promise<void> {
    await requireAttributes(app, "an app", ["type", "program"], ["meta"]);
    for (const name of ["type", "program"]) await app.get(name).string();
    if (await app.has("meta", "description")) await app.get("meta", "description").string();
    else this.context.events.warn(`the app '${printAttributePath(path)}' has no meta.description`);
  }

  /** Makes a failure name its attribute. With `keep-going`, reports it and goes on. */
  private async attempt(path: Path, check: () => Promise<unknown>): Promise<void> {
    const attribute = printAttributePath(path);
    try {
      await this.context.events.during({ kind: "evaluate", subject: attribute }, check);
    } catch (error) {
      if (!isFailure(error) || error.details?.attribute) throw error;
      const record = {
        ...error.toRecord(),
        message: `${error.message} (in the flake output '${attribute}')`,
        details: { ...error.details, attribute },
      };
      if (!this.context.settings["keep-going"]) throw FirnError.fromRecord(record);
      this.context.events.emit({ type: "error", error: record });
      this.report.failed.push(attribute);
    }
  }
}

async function requireDerivation(value: NixValue): Promise<StorePath> {
  const summary = await value.derivation({ fields: ["drvPath"] });
  if (summary) return summary.drvPath;
  throw fault(`expected a derivation, but found a value of the type '${await value.type()}'`);
}

async function requireFunction(value: NixValue, what: string): Promise<string | undefined> {
  const description = await value.function();
  if (!description) throw fault(`${what} is not a function, but a ${await value.type()} instead`);
  return description.formals ? undefined : description.parameter;
}

async function checkOverlay(overlay: NixValue): Promise<void> {
  const parameter = await requireFunction(overlay, "overlay");
  if (!["final", "_final", "_"].includes(parameter ?? "")) {
    throw fault("an overlay's first argument must be named 'final'", "write final: prev: { … }");
  }
}

async function checkTemplate(template: NixValue): Promise<void> {
  await requireAttributes(template, "a template", ["path", "description"], ["welcomeText"]);
  await template.get("description").string();
  const folder = await template.get("path").physicalPath();
  if (!existsSync(folder)) throw fault(`the template's path '${folder}' does not exist`);
}

async function requireAttributes(
  value: NixValue,
  what: string,
  required: string[],
  optional: string[],
): Promise<void> {
  const names = await value.names();
  const missing = required.find((name) => !names.includes(name));
  if (missing) throw fault(`${what} needs the attribute '${missing}'`);
  const allowed = [...required, ...optional];
  const unknown = names.find((name) => !allowed.includes(name));
  if (unknown) throw fault(`${what} may not have the attribute '${unknown}'`, didYouMean(unknown, allowed));
}
