// The variables of a repl, kept as the steps that made them, so that `:r` can take those steps again.
import type { Evaluator } from "../../eval/evaluator.ts";
import type { AutoArguments, NixValue } from "../../eval/nix-value.ts";
import type { Resolver } from "../../packages/installables/parse-and-resolve.ts";
import type { Workspace } from "../../packages/workspace.ts";
import { withSettings } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import type { Invocation } from "../dispatch/invocation.ts";
import { autoArguments } from "../options/evaluation.ts";
import { openResolver, type SourceFlags } from "../options/installables.ts";

export type ReplInvocation = Invocation<{ readonly installables: readonly string[] }, SourceFlags>;

/** Gives a set whose attributes become variables. */
export type Step = (scope: Scope) => NixValue | Promise<NixValue>;

export class Scope {
  /** Stops what is being evaluated for the current input. */
  signal?: AbortSignal;
  private variables: NixValue;
  private readonly merge: NixValue;
  private readonly steps: Step[] = [];

  private constructor(
    private readonly invocation: ReplInvocation,
    readonly resolver: Resolver,
  ) {
    this.variables = this.evaluator.data({});
    this.merge = this.evaluator.expression("old: new: old // new");
  }

  /** Evaluation is impure unless the setting says otherwise, and no input is worth caching. */
  static async open(invocation: ReplInvocation): Promise<Scope> {
    const context = withSettings(invocation.context, { "eval-cache": false });
    const flags = { ...invocation.flags, impure: invocation.flags.impure || !context.settings["pure-eval"] };
    return new Scope(invocation, await openResolver({ ...invocation, context, flags }));
  }

  get workspace(): Workspace {
    return this.resolver.workspace;
  }

  get evaluator(): Evaluator {
    return this.workspace.evaluator;
  }

  get args(): AutoArguments {
    return autoArguments(this.invocation, this.evaluator);
  }

  expression(text: string): NixValue {
    return this.evaluator.expression(text, ".", this.variables).with({ signal: this.signal });
  }

  bindings(text: string): NixValue {
    return this.evaluator.bindings(text, this.variables);
  }

  /** Every name that an expression can use. */
  names(): Promise<string[]> {
    return this.variables.with({ signal: this.signal }).variables();
  }

  /** Gives the new names. A step that fails changes nothing. */
  async add(step: Step): Promise<string[]> {
    const added = (await step(this)).with({ signal: this.signal });
    const names = await added.names();
    this.variables = this.merge.apply(this.variables, added);
    this.steps.push(step);
    return names;
  }

  /** A scope that has read every file again. A step that now fails is reported, and tried again next time. */
  async reload(report: (error: FirnError) => void): Promise<Scope> {
    const fresh = await Scope.open(this.invocation);
    fresh.signal = this.signal;
    await this.workspace.close();
    for (const step of this.steps) {
      await fresh.add(step).catch((error: unknown) => {
        if (!(error instanceof FirnError)) throw error;
        fresh.steps.push(step);
        report(error);
      });
    }
    return fresh;
  }
}
