// Candidates that take an evaluation: the attributes of a flake or a file.
import { parseAttributePath, printAttributePath } from "../../eval/attribute-path.ts";
import type { NixValue } from "../../eval/nix-value.ts";
import { evaluationSystem, prefixesFor, type Purpose } from "../../packages/installables/lookup.ts";
import { Resolver } from "../../packages/installables/parse-and-resolve.ts";
import { Workspace } from "../../packages/workspace.ts";
import { type Context, withSettings } from "../../system/context.ts";
import type { Resources } from "../dispatch/invocation.ts";
import { type Candidate, expandHome } from "./commands-and-flags.ts";

export class AttributeCompleter {
  constructor(
    private readonly resources: Resources,
    private readonly context: Context,
  ) {}

  async inFile(file: string, typed: string): Promise<Candidate[]> {
    const root = (await this.workspace(false)).evaluator.file(expandHome(file, this.context));
    const { parents, lead } = splitTyped(typed);
    return candidates(lead, await root.select(parents, {}).autoCall().names());
  }

  /** `lead` is put before each name: "FLAKE#", or nothing for a bare package name. */
  async inFlake(source: string, typed: string, lead: string, purpose: Purpose): Promise<Candidate[]> {
    const { outputs } = await new Resolver(await this.workspace(true)).flake(
      expandHome(source, this.context),
    );
    const fragment = splitTyped(typed);
    const prefixes = prefixesFor(typed, purpose, evaluationSystem(this.context.settings));
    const names: string[][] = [];
    // The outputs themselves are no package names.
    for (const prefix of lead === "" ? prefixes.slice(0, -1) : prefixes)
      names.push(await namesAt(outputs, [...prefix, ...fragment.parents]));
    return candidates(lead + fragment.lead, names.flat());
  }

  private async workspace(pure: boolean): Promise<Workspace> {
    const context = withSettings(this.context, { "pure-eval": pure });
    const store = await this.resources.store();
    return this.resources.use(new Workspace({ store, context, readOnly: true, lock: { write: false } }));
  }
}

async function namesAt(root: NixValue, path: readonly string[]): Promise<string[]> {
  const exists = path.length === 0 || (await root.has(...path));
  return exists && (await root.get(...path).type()) === "set" ? root.get(...path).names() : [];
}

/** "a.b.c" has the finished names a and b, and the lead "a.b.". */
function splitTyped(typed: string): { parents: string[]; lead: string } {
  const lead = /^(?:"[^"]*"|[^"])*\./s.exec(typed)?.[0] ?? "";
  return { parents: parseAttributePath(lead.replace(/^\.|\.$/g, "")), lead };
}

function candidates(lead: string, names: readonly string[]): Candidate[] {
  return names.map((name) => ({ word: lead + printAttributePath([name]), open: true }));
}
