// What a flake.nix says of itself. All but the body of `outputs` must be literal, so it is read off the
// syntax tree: locking a flake starts no evaluator.
import { dirname, posix } from "node:path";
import { type InputAttributes, isFlakeId } from "../fetch/input.ts";
import type { Context } from "../system/context.ts";
import { hasCode } from "../system/errors.ts";
import { type Json, sortedJson } from "../system/text/json.ts";
import { didYouMean } from "../system/text/suggestions.ts";
import { type InputPath, parseInputPath } from "./lock/input-path.ts";
import { type Literal, parseLiteral } from "./literal-values.ts";
import { type FlakeReference, parseFlakeReference, referenceFromAttributes } from "./reference.ts";

export interface Declaration {
  readonly description?: string;
  readonly inputs: ReadonlyMap<string, DeclaredInput>;
  /** `inputs.self`: how the flake's own repository is to be fetched. */
  readonly self: { readonly submodules?: boolean; readonly lfs?: boolean };
  /** `nixConfig`, each value as a configuration file would have it. A path is relative to the flake. */
  readonly config: ReadonlyMap<string, string | { readonly path: string }>;
}

export interface DeclaredInput {
  readonly reference?: FlakeReference;
  /** From the flake that declares it. */
  readonly follows?: InputPath;
  readonly isFlake: boolean;
  /** What this flake says of the input's own inputs. */
  readonly overrides: ReadonlyMap<string, DeclaredInput>;
}

const topLevel = ["description", "inputs", "outputs", "nixConfig"];

/** Reads a flake.nix that lies at `path`, and is called `name` in messages. */
export function readDeclaration(
  content: Uint8Array,
  path: string,
  name: string,
  context: Context,
): Declaration {
  const file = parseLiteral(content, path, name, context.settings["experimental-features"]);
  const attributes = file.expect("set").attributes;
  for (const [key, value] of attributes) {
    if (topLevel.includes(key)) continue;
    throw value.error(
      "is an unsupported attribute",
      didYouMean(key, topLevel) ?? "what a flake provides goes inside 'outputs'",
    );
  }
  const outputs = attributes.get("outputs");
  if (!outputs) throw file.error("lacks the attribute 'outputs'", "add: outputs = { self }: { };");

  const reader = new InputReader(dirname(path), context);
  const declared = new Map(attributes.get("inputs")?.expect("set").attributes);
  const self = readSelf(declared.get("self"));
  declared.delete("self");
  const inputs = reader.readAll(declared);
  for (const id of outputs.expect("function").formals) {
    if (id === "self" || inputs.has(id)) continue;
    if (!isFlakeId(id)) throw outputs.error(`takes '${id}', which is neither an input nor a flake id`);
    inputs.set(id, { reference: parseFlakeReference(id), isFlake: true, overrides: new Map() });
  }

  const settings = attributes.get("nixConfig")?.expect("set").attributes ?? [];
  const config = new Map([...settings].map(([key, value]) => [key, readSetting(value, dirname(path))]));
  return { description: attributes.get("description")?.expect("string").value, inputs, self, config };
}

function readSelf(self: Literal | undefined): Declaration["self"] {
  const entries = [...(self?.expect("set").attributes ?? [])].map(([key, value]) => {
    if (key !== "submodules" && key !== "lfs")
      throw value.error("is not supported; only submodules and lfs are");
    return [key, value.expect("Boolean").value];
  });
  return Object.fromEntries(entries) as Declaration["self"];
}

function readSetting(setting: Literal, folder: string): string | { path: string } {
  const read = setting.expect("string", "integer", "Boolean", "path", "list");
  if (read.type === "path") return { path: posix.relative(folder, read.value) };
  return read.type === "list"
    ? read.items.map((item) => item.expect("string").value).join(" ")
    : String(read.value);
}

class InputReader {
  constructor(
    private readonly folder: string,
    private readonly context: Context,
  ) {}

  readAll(inputs: ReadonlyMap<string, Literal> = new Map()): Map<string, DeclaredInput> {
    return new Map([...inputs].map(([name, input]) => [name, this.read(name, input)]));
  }

  private read(name: string, input: Literal): DeclaredInput {
    if (name === "self") throw input.error("is not allowed: only a flake itself can set 'self'");
    if (input.value.type === "string")
      throw input.error("must be a set", `write ${name}.url = "${input.value.value}";`);
    const { flake, follows, inputs, ...rest } = Object.fromEntries(input.expect("set").attributes);
    try {
      const isFlake = flake?.expect("Boolean").value ?? true;
      const reference = this.readReference(rest, isFlake);
      if (reference && follows)
        throw input.error("has both a flake reference and a follows attribute", "keep one of them");
      const overrides = this.readAll(inputs?.expect("set").attributes);
      return {
        reference,
        follows: follows && parseInputPath(follows.expect("string").value),
        isFlake,
        overrides,
      };
    } catch (error) {
      throw hasCode(error, "invalid-flake-reference")
        ? input.error(`is wrong: ${error.message}`, error.hint)
        : error;
    }
  }

  private readReference(
    attributes: Readonly<Record<string, Literal>>,
    isFlake: boolean,
  ): FlakeReference | undefined {
    const { url, ...others } = attributes;
    const address = url?.expect("string", "path");
    const text =
      address?.type === "path" ? `path:${posix.relative(this.folder, address.value) || "."}` : address?.value;
    if (others.type) {
      const scalars = Object.entries(others).map(([name, value]) => [
        name,
        name === "publicKeys" && value.value.type === "list"
          ? sortedJson(toJson(value))
          : value.expect("string", "integer", "Boolean").value,
      ]);
      return referenceFromAttributes({
        ...Object.fromEntries(scalars),
        ...(text && { url: text }),
      } as InputAttributes);
    }
    for (const [name, value] of Object.entries(others)) {
      const hint =
        didYouMean(name, ["url", "flake", "follows", "inputs"]) ??
        `put it in the URL as ?${name}=…, or give the input a 'type'`;
      throw value.error("is an unexpected flake input attribute", hint);
    }
    return text === undefined
      ? undefined
      : parseFlakeReference(text, { keepRelative: true, isFlake, events: this.context.events });
  }
}

function toJson(literal: Literal): Json {
  const read = literal.expect("string", "list", "set");
  if (read.type === "string") return read.value;
  if (read.type === "list") return read.items.map(toJson);
  return Object.fromEntries([...read.attributes].map(([name, value]) => [name, toJson(value)]));
}
