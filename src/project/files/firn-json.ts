// Reading firn.json. Every mistake is named with its line.
import { type Node, type ParseError, parseTree, printParseErrorCode } from "jsonc-parser";
import { FirnError } from "../../system/errors.ts";
import { decodeText, splitLines } from "../../system/files/text-file.ts";
import { conflictHint, isConflictAt } from "../../system/text/merge-conflicts.ts";
import { didYouMean, listOf } from "../../system/text/suggestions.ts";
import { encodeLike } from "./read-and-write.ts";
import { refusalOfVariable, type Variables } from "../variables.ts";

export interface ProjectFile {
  /** Installables as they were typed, each once. */
  readonly packages: readonly string[];
  readonly env: Variables;
}

const keys = ["packages", "env", "$schema"];

const syntaxFaults: Partial<Record<ReturnType<typeof printParseErrorCode>, string>> = {
  InvalidSymbol: "this is not JSON; text goes in double quotes",
  InvalidCommentToken: "JSON has no comments",
  PropertyNameExpected: "a key in double quotes is missing",
  ValueExpected: "a value is missing",
  ColonExpected: "a colon is missing",
  CommaExpected: "a comma is missing before this",
  CloseBraceExpected: "a '}' is missing",
  CloseBracketExpected: "a ']' is missing",
  EndOfFileExpected: "the file should have ended before this",
  UnexpectedEndOfString: "this text has no closing quote",
  InvalidEscapeCharacter: "a backslash must be written twice",
  InvalidCharacter: "a tab or another control character must be escaped, as in \\t",
};

/** `path` names the file in errors. */
export function parseProjectFile(content: Buffer, path: string): ProjectFile {
  const reader = new Reader(decodeText(content), path);
  const members = reader.members(reader.parse(content), "the file");
  for (const [key, { keyNode }] of members) {
    if (keys.includes(key)) continue;
    const hint = didYouMean(key, keys) ?? `the keys are ${listOf(keys)}`;
    throw reader.mistake(keyNode, `the key '${key}' is unknown`, hint);
  }
  return {
    packages: reader.packages(members.get("packages")?.value),
    env: reader.variables(members.get("env")?.value),
  };
}

class Reader {
  constructor(
    private readonly text: string,
    private readonly path: string,
  ) {}

  parse(content: Buffer): Node {
    const { text } = this;
    // An edit would destroy the bytes that cannot be decoded.
    if (!encodeLike(content, text).equals(content))
      throw this.mistake({ offset: text.indexOf("\uFFFD") }, "this is not UTF-8", "save the file as UTF-8");
    if (text.trim() === "") throw this.mistake({ offset: 0 }, "the file is empty", 'write {"packages": []}');

    const faults: ParseError[] = [];
    const root = this.parseNested(faults);
    const [fault] = faults;
    if (!fault) return root!;
    if (isConflictAt(text, fault.offset)) throw this.mistake(fault, "this is a merge conflict", conflictHint);
    const before = text.slice(0, fault.offset).trimEnd();
    if (before.endsWith(",") && /[\]}]/.test(text.charAt(fault.offset)))
      throw this.mistake({ offset: before.length - 1 }, "JSON has no comma after the last item");
    throw this.mistake(fault, syntaxFaults[printParseErrorCode(fault.error)] ?? "this is not JSON");
  }

  private parseNested(faults: ParseError[]): Node | undefined {
    try {
      return parseTree(this.text, faults, { disallowComments: true });
    } catch (error) {
      throw error instanceof RangeError ? this.mistake({ offset: 0 }, "it is nested too deeply") : error;
    }
  }

  members(node: Node, what: string): Map<string, { keyNode: Node; value: Node }> {
    if (node.type !== "object") throw this.mistake(node, `${what} must be an object, in { }`);
    const members = new Map<string, { keyNode: Node; value: Node }>();
    for (const property of node.children!) {
      const [keyNode, value] = property.children as [Node, Node];
      const key = String(keyNode.value);
      if (members.has(key)) throw this.mistake(keyNode, `the key '${key}' is there twice`);
      members.set(key, { keyNode, value });
    }
    return members;
  }

  packages(node: Node | undefined): string[] {
    if (!node) return [];
    if (node.type !== "array") throw this.mistake(node, "'packages' must be a list, in [ ]");
    const texts = node.children!.map((item) => {
      if (typeof item.value === "string" && /^[^\p{Cc}]+$/u.test(item.value.trim())) return item.value.trim();
      throw this.mistake(item, "each package must be a name in double quotes");
    });
    return [...new Set(texts)];
  }

  variables(node: Node | undefined): Variables {
    const members = node ? [...this.members(node, "'env'")] : [];
    return new Map(
      members.map(([name, { keyNode, value }]) => {
        const refusal = refusalOfVariable(name);
        if (refusal) throw this.mistake(keyNode, refusal.reason, refusal.hint);
        return [name, this.valueOf(name, value)];
      }),
    );
  }

  /** A number is taken as it is written, so that 1.10 does not become 1.1. */
  private valueOf(name: string, node: Node): string {
    const { type, offset, length } = node;
    if (type === "number" || type === "boolean") return this.text.slice(offset, offset + length);
    if (typeof node.value !== "string") throw this.mistake(node, `the value of '${name}' must be text`);
    if (node.value.includes("\0")) throw this.mistake(node, `the value of '${name}' has a zero character`);
    if (Buffer.byteLength(name + node.value) > 100_000)
      throw this.mistake(node, `the value of '${name}' is over 100 kB, with which no program would start`);
    return node.value;
  }

  mistake({ offset }: { readonly offset: number }, reason: string, hint?: string): FirnError {
    const before = splitLines(this.text.slice(0, Math.max(offset, 0)));
    const line = before.length;
    const column = Buffer.byteLength(before.at(-1)!) + 1;
    return new FirnError("invalid-project", `firn.json has a mistake at line ${line}: ${reason}`, {
      hint,
      position: { file: this.path, line, column, text: splitLines(this.text)[line - 1] },
    });
  }
}
