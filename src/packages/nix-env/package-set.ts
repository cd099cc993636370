// The packages in a Nix value, as nix-env finds them.
import { setImmediate } from "node:timers/promises";
import { printAttributePath } from "../../eval/attribute-path.ts";
import type { AutoArguments, NixValue } from "../../eval/nix-value.ts";
import type { Summary } from "../../eval/questions.ts";
import type { Workspace } from "../workspace.ts";
import type { Details, NixEnvPackage, Wanted } from "./package.ts";

/** `prefix` is the attribute path of `value` itself. */
export async function packagesIn(
  value: NixValue,
  args: AutoArguments,
  workspace: Workspace,
  prefix: readonly string[] = [],
): Promise<NixEnvPackage[]> {
  const root = value.autoCall(args);
  const { found } = await root.findDerivations({ style: "nix-env", fields: [] }, args);
  const set = new PackageSet(root, args, workspace);
  return found.map(({ name, attributePath }) => ({
    name,
    attrPath: printAttributePath([...prefix, ...attributePath]),
    details: (wanted) => set.details(attributePath, wanted),
  }));
}

interface Batch {
  readonly values: NixValue[];
  /** By position in `values`. Packages that assert or throw are missing. */
  readonly summaries: Promise<Map<number, Summary>>;
}

class PackageSet {
  private readonly handles = new Map<string, NixValue>();
  private readonly batches = new Map<string, Batch>();

  constructor(
    private readonly root: NixValue,
    private readonly args: AutoArguments,
    private readonly workspace: Workspace,
  ) {}

  async details(path: readonly string[], wanted: Wanted): Promise<Details> {
    if (wanted.fields.length === 0 && !wanted.meta) return { outputs: {}, meta: {} };
    const value = this.valueAt(path);
    const batch = this.batchFor(wanted);
    const position = batch.values.push(value) - 1;
    // Asked by itself, a package that the walk has skipped gives its error.
    return this.toDetails((await batch.summaries).get(position) ?? (await value.derivation(wanted))!);
  }

  /** Packages share the handles of the sets above them, so that a function on the way is called once. */
  private valueAt(path: readonly string[]): NixValue {
    if (path.length === 0) return this.root;
    const key = JSON.stringify(path);
    const handle =
      this.handles.get(key) ?? this.valueAt(path.slice(0, -1)).get(path.at(-1)!).autoCall(this.args);
    this.handles.set(key, handle);
    return handle;
  }

  /** The requests of one turn of the event loop become one walk. One by one, a large set took minutes. */
  private batchFor(wanted: Wanted): Batch {
    const key = JSON.stringify(wanted);
    const open = this.batches.get(key);
    if (open) return open;
    const values: NixValue[] = [];
    const summaries = setImmediate().then(async () => {
      this.batches.delete(key);
      const { found } = await this.workspace.evaluator
        .data(values)
        .findDerivations({ style: "nix-env", ...wanted });
      return new Map(found.map((summary) => [Number(summary.attributePath[0]), summary]));
    });
    this.batches.set(key, { values, summaries });
    return { values, summaries };
  }

  private toDetails(summary: Partial<Summary> & Pick<Summary, "meta">): Details {
    const { directory } = this.workspace.store;
    const {
      outputNames = [],
      outputs = Object.fromEntries(outputNames.map((name) => [name, null])),
      drvPath,
    } = summary;
    const printed = Object.entries(outputs).map(
      ([name, path]) => [name, path && directory.print(path)] as const,
    );
    return { ...summary, outputs: Object.fromEntries(printed), drvPath: drvPath && directory.print(drvPath) };
  }
}
