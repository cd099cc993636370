// Answers the main thread's inquiries. It keeps the terms that the main thread has handles for, so their values can be
// dropped and evaluated again.
import { join } from "node:path";
import type { CompileCache } from "../../lang/loader.ts";
import { openCompiledFiles } from "../cache/compiled-files.ts";
import type { Observation } from "../cache/observations.ts";
import type { LoadedPlugin } from "../plugins/load.ts";
import type { Inquiry, Outcome, Setup } from "../protocol.ts";
import type { Question, WalkRequest } from "../questions.ts";
import type { Term } from "../terms.ts";
import { Evaluation } from "./evaluation.ts";
import { shrink } from "./growth.ts";
import type { MainThread } from "./main-thread.ts";

export class Inquiries {
  private readonly terms = new Map<number, Term>();
  private readonly startEvaluation: () => Evaluation;
  private evaluation: Evaluation;

  constructor(setup: Setup, main: MainThread, plugins: readonly LoadedPlugin[]) {
    const compileCache = compileCacheFor(setup);
    this.startEvaluation = () => new Evaluation(setup, main, plugins, compileCache);
    this.evaluation = this.startEvaluation();
  }

  answer({ definitions, released, subject, question }: Inquiry): {
    outcome: Outcome;
    observations: Observation[];
  } {
    for (const { id, operation, operands } of definitions)
      this.terms.set(id, { operation, operands: operands.map((operand) => this.terms.get(operand)!) });
    for (const id of released) this.terms.delete(id);
    if (resumesWalk(question)) {
      this.evaluation = this.startEvaluation();
      shrink();
    }
    return this.evaluation.answer(this.terms.get(subject)!, question);
  }
}

function resumesWalk({ name, parameters }: Question): boolean {
  return name === "walk" && (parameters as WalkRequest).from !== undefined;
}

function compileCacheFor({ settings, directories, keepCompiled }: Setup): CompileCache | undefined {
  if (!settings["eval-cache"]) return undefined;
  return openCompiledFiles(join(directories.cache, "firn", "compiled-files"), { readOnly: !keepCompiled });
}
