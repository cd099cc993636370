// Answers the main thread's inquiries. It keeps the terms that the main thread has handles for, so their values can be
// dropped and evaluated again.
import { join } from "node:path";
import type { CompileCache } from "../../lang/loader.ts";
import { thunkMark } from "../../lang/printers/literals.ts";
import { type ByteString, bytesToText } from "../../system/text/bytes.ts";
import { openCompiledFiles } from "../cache/compiled-files.ts";
import type { LoadedPlugin } from "../plugins/load.ts";
import type { Answer, Inquiry, Setup } from "../protocol.ts";
import type { Question, WalkRequest } from "../questions.ts";
import type { Term } from "../terms.ts";
import { Evaluation } from "./evaluation.ts";
import { shrink } from "./growth.ts";
import type { MainThread } from "./main-thread.ts";

export class Inquiries {
  private readonly terms = new Map<number, Term>();
  private readonly startEvaluation: (givesLineages: boolean) => Evaluation;
  private evaluation: Evaluation;
  /** Kept for as long as derivations may be recalled. */
  private asked?: [Term, Question][];

  constructor(
    setup: Setup,
    private readonly main: MainThread,
    plugins: readonly LoadedPlugin[],
    givesLineages: boolean,
  ) {
    const compileCache = compileCacheFor(setup);
    this.startEvaluation = (givesLineages) =>
      new Evaluation(setup, main, plugins, { compileCache, givesLineages });
    this.evaluation = this.startEvaluation(givesLineages);
    if (givesLineages) this.asked = [];
  }

  answer({ definitions, released, subject, question, remembered = [] }: Inquiry): Answer {
    for (const { id, operation, operands } of definitions)
      this.terms.set(id, { operation, operands: operands.map((operand) => this.terms.get(operand)!) });
    for (const id of released) this.terms.delete(id);
    if (resumesWalk(question)) {
      this.evaluation = this.startEvaluation(false);
      shrink();
    }
    const { recall } = this.evaluation.world;
    recall.learn(remembered);
    const term = this.terms.get(subject)!;
    const answer = this.evaluation.answer(term, question);
    if (recall.hasGivenUp || (recall.hasRecalled && showsThunks(question, answer)))
      return this.answerInFull(term, question);
    this.asked?.push([term, question]);
    return answer;
  }

  /** Recalling a derivation leaves thunks unevaluated. Where that could show, all is done again without it. */
  private answerInFull(term: Term, question: Question): Answer {
    this.evaluation = this.startEvaluation(false);
    this.main.rewind();
    for (const earlier of this.asked!) this.evaluation.answer(...earlier);
    this.asked = undefined;
    return this.evaluation.answer(term, question);
  }
}

function showsThunks({ name, parameters }: Question, { outcome }: Answer): boolean {
  if ("error" in outcome) return JSON.stringify(outcome.error).includes(bytesToText(thunkMark as ByteString));
  return name === "render" && (parameters as { strict?: boolean }).strict === false;
}

function resumesWalk({ name, parameters }: Question): boolean {
  return name === "walk" && (parameters as WalkRequest).from !== undefined;
}

function compileCacheFor({ settings, directories, keepCompiled }: Setup): CompileCache | undefined {
  if (!settings["eval-cache"]) return undefined;
  return openCompiledFiles(join(directories.cache, "firn", "compiled-files"), { readOnly: !keepCompiled });
}
