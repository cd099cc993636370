// Answers each kind of question about a value.
import { Attrs } from "../../lang/values/attrs.ts";
import { asInterpolation, coerceToString, realisePath } from "../../lang/values/coerce.ts";
import { ContextBuilder } from "../../lang/values/context.ts";
import { forceDeep } from "../../lang/values/deep.ts";
import { forceAttrs, forceList, forceString, isDerivation } from "../../lang/values/expect.ts";
import { directoryOf } from "../../lang/values/paths.ts";
import { printClassic } from "../../lang/printers/classic.ts";
import { printJson } from "../../lang/printers/json.ts";
import { printPretty } from "../../lang/printers/pretty.ts";
import { printSyntax } from "../../lang/printers/syntax.ts";
import { printXml } from "../../lang/printers/xml.ts";
import { force } from "../../lang/values/thunk.ts";
import { type Lazy, typeOf } from "../../lang/values/values.ts";
import type { DerivedPath } from "../../formats/derived-path.ts";
import { type ByteString, textToBytes } from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import { nearestWords } from "../../system/text/suggestions.ts";
import type { AnswerTo, Lookup, ParametersOf, Question, QuestionName, Rendering } from "../questions.ts";
import type { Operation } from "../terms.ts";
import { show, toData } from "./data.ts";
import type { Machine, Subject } from "./machine.ts";
import { describeFunction, documentAttribute, documentValue, locate } from "./functions.ts";
import { textOrigin } from "./operations.ts";
import { summarise } from "./summary.ts";
import { walk } from "./walk.ts";

type Answers = {
  readonly [Name in QuestionName]: (
    machine: Machine,
    subject: Subject,
    parameters: ParametersOf<Name>,
  ) => AnswerTo<Name>;
};

const answers: Answers = {
  type: (_, { value }) => typeOf(force(value)),
  force({ nix }, { value }) {
    forceDeep(nix, value);
    return null;
  },
  names: (_, { value }) => forceAttrs(value).names.map(show),
  variables({ nix }, { value }) {
    const builtins = [...nix.globals.keys()].filter((name) => !name.startsWith("__"));
    return [...new Set([...builtins, ...forceAttrs(value).names])].sort().map(show);
  },
  length: (_, { value }) => forceList(value).length,
  lookUp: (_, { value }, candidates) => lookUp(value, candidates),
  render(machine, { value }, rendering) {
    const context = new ContextBuilder();
    const bytes = render(machine, value, context, rendering) as ByteString;
    return { bytes, context: present(machine, context) };
  },
  data(machine, { value }) {
    const context = new ContextBuilder();
    const data = toData(machine.nix, value, context);
    present(machine, context);
    return data;
  },
  physicalPath({ nix, world: { files, mounts, searchPath } }, { operation, value }) {
    const path = files.resolve(
      operation.kind === "file" ? searchPath.locate(operation.location) : realisePath(nix, value),
    );
    files.require(path);
    return show(mounts.locate(path).path);
  },
  position: ({ nix }, { value }, name) =>
    locate(nix, forceAttrs(value).positionOf(textToBytes(name))) ?? null,
  function: ({ nix }, { value }) => describeFunction(nix, force(value)),
  documentation: (machine, { value }, name) =>
    name === null
      ? documentValue(machine, force(value))
      : documentAttribute(machine, forceAttrs(value), textToBytes(name)),
  derivation(machine, subject, request) {
    const value = force(subject.value);
    return value instanceof Attrs && isDerivation(value) ? summarise(machine, value, request) : null;
  },
  walk(machine, { value }, request) {
    const [root, args] = forceList(value) as [Lazy, Lazy];
    return walk(machine, root, forceAttrs(args), request);
  },
  syntax: (machine, { operation }) => printSource(machine, operation) as ByteString,
};

export function answer<Name extends QuestionName>(
  machine: Machine,
  subject: Subject,
  question: Question<Name>,
): AnswerTo<Name> {
  return answers[question.name](machine, subject, question.parameters);
}

function render({ nix }: Machine, lazy: Lazy, context: ContextBuilder, rendering: Rendering): string {
  const value = force(lazy);
  switch (rendering.format) {
    case "string":
      return context.take(forceString(value));
    case "raw":
      return coerceToString(nix, value, context, asInterpolation);
    case "json":
      return printJson(nix, value, context, {
        copyPaths: rendering.copyPaths ?? false,
        strict: rendering.strict ?? true,
      });
    case "xml":
      return printXml(nix, value, context, rendering);
    case "classic":
      if (rendering.strict) forceDeep(nix, value);
      return printClassic(nix, value, context);
    case "nix":
      return printPretty(nix, value, { force: true, derivationPaths: true, errors: "throw", context });
    case "repl":
      return printPretty(nix, value, {
        force: true,
        derivationPaths: true,
        maxDepth: rendering.depth,
        indent: 2,
        errors: "throw-top-level",
        colors: rendering.colour,
        context,
      });
  }
}

/** A store path in an answer must exist, so a tree that was read in place is copied now. */
function present({ world: { names, objects } }: Machine, context: ContextBuilder): DerivedPath[] {
  const paths = names.derivedPaths(context.elements.filter((element) => !/^![^!]*!!/.test(element)));
  for (const target of paths) if (target.kind === "opaque") objects.materialise(target.path);
  return paths;
}

function lookUp(root: Lazy, candidates: readonly (readonly string[])[]): Lookup {
  const misses: [name: string, among: Attrs][] = [];
  const exists = (path: readonly string[]): boolean => {
    let current: Lazy | undefined = root;
    for (const name of path) {
      const attrs = force(current);
      if (!(attrs instanceof Attrs)) return false;
      current = attrs.get(textToBytes(name));
      if (current === undefined) {
        misses.push([name, attrs]);
        return false;
      }
    }
    return true;
  };
  const index = candidates.findIndex(exists);
  if (index >= 0) return { index };
  return {
    suggestions: [...new Set(misses.flatMap(([name, attrs]) => nearestWords(name, attrs.names.map(show))))],
  };
}

function printSource({ nix, world }: Machine, operation: Operation): string {
  if (operation.kind === "expression")
    return printSyntax(nix.parseText(operation.text, textOrigin(operation)));
  if (operation.kind !== "file")
    throw new FirnError("usage", "only a file or an expression has a syntax tree");
  const { files, host, searchPath } = world;
  const path = files.resolve(searchPath.locate(operation.location));
  const file = files.require(path).type === "directory" ? `${path}/default.nix` : path;
  return printSyntax(nix.parseText(host.readFile(file), { directory: directoryOf(file), label: file }));
}
