// Reads the attributes that are given to `derivationStrict`.
import type { Attrs } from "../../lang/values/attrs.ts";
import { parseJson } from "../../lang/data/json.ts";
import { asDerivationAttribute, coerceToString } from "../../lang/values/coerce.ts";
import { ContextBuilder } from "../../lang/values/context.ts";
import { addNote } from "../../lang/errors.ts";
import { forceBoolean, forceList, forcePlainString, forceString } from "../../lang/values/expect.ts";
import { printJson, quoteJson } from "../../lang/printers/json.ts";
import type { Runtime } from "../../lang/runtime.ts";
import { force } from "../../lang/values/thunk.ts";
import type { Lazy } from "../../lang/values/values.ts";
import type { ByteString } from "../../system/text/bytes.ts";

/** The attributes that mean something to the store, and not only to the builder. */
const meaningful = ["builder", "system", "outputHash", "outputHashAlgo", "outputHashMode"] as const;
type Meaningful = (typeof meaningful)[number];

/** With structured attributes these are looked for under `outputChecks`, and nowhere else. */
const outputChecks = new Set([
  "allowedReferences",
  "allowedRequisites",
  "disallowedReferences",
  "disallowedRequisites",
  "maxSize",
  "maxClosureSize",
]);

/** Attributes are forced in the order of their names, which decides the error that is met first. */
export class DerivationAttributes {
  readonly context = new ContextBuilder();
  readonly env = new Map<ByteString, ByteString>();
  readonly args: ByteString[] = [];
  outputs: readonly string[] = ["out"];
  contentAddressed = false;
  impure = false;
  /** With structured attributes, the members of their JSON object. */
  private readonly members?: string[];
  private readonly structured = new Map<string, string>();

  constructor(
    private readonly nix: Runtime,
    private readonly name: string,
    attrs: Attrs,
  ) {
    const isOn = (flag: string): boolean => attrs.has(flag) && forceBoolean(attrs.get(flag) as Lazy);
    if (isOn("__structuredAttrs")) this.members = [];
    const ignoreNulls = isOn("__ignoreNulls");
    const { names, values } = attrs;
    for (let index = 0; index < names.length; index++) {
      const key = names[index]!;
      try {
        const value = force(values[index] as Lazy);
        if (value !== null || !ignoreNulls) this.read(key, value);
      } catch (thrown) {
        throw addNote(
          thrown,
          `while evaluating the attribute '${key}' of the derivation '${name}'`,
          attrs.positionOf(key),
        );
      }
    }
    if (this.members) this.env.set("__json" as ByteString, `{${this.members.join(",")}}` as ByteString);
  }

  get(key: Meaningful): ByteString | undefined {
    return (this.members ? this.structured : this.env).get(key as ByteString) as ByteString | undefined;
  }

  private read(key: string, value: Lazy): void {
    switch (key) {
      case "__ignoreNulls":
        return;
      case "__contentAddressed":
        this.contentAddressed = forceBoolean(value);
        return;
      case "__impure":
        this.impure = forceBoolean(value);
        return;
      case "args":
        for (const argument of forceList(value)) this.args.push(this.coerce(argument));
        return;
      default:
        return this.members ? this.readStructured(key, value, this.members) : this.readPlain(key, value);
    }
  }

  private readPlain(key: string, value: Lazy): void {
    const text = this.coerce(value);
    this.env.set(key as ByteString, text);
    if (key === "outputs") this.outputs = text.match(/[^ \t\n\r]+/g) ?? [];
    if (key !== "__json") return;
    this.warn("sets '__json', which is deprecated; set '__structuredAttrs = true' instead");
    // Nix stores it sorted and compact, and the derivation's path depends on that.
    this.env.set(key as ByteString, printJson(this.nix, parseJson(text), this.context) as ByteString);
  }

  private readStructured(key: string, value: Lazy, members: string[]): void {
    if (key === "__structuredAttrs") return;
    const { nix, context } = this;
    members.push(`${quoteJson(key)}:${printJson(nix, value, context)}`);
    if (key === "outputs") {
      this.outputs = forceList(value).map((output) => forcePlainString(output));
    } else if (key === "builder") {
      this.structured.set(key, context.take(forceString(value)));
    } else if (meaningful.includes(key as Meaningful)) {
      this.structured.set(key, forcePlainString(value));
    } else if (outputChecks.has(key)) {
      this.warn(
        `has structured attributes, so '${key}' has no effect; use 'outputChecks.<output>.${key}' instead`,
      );
    }
  }

  private coerce(value: Lazy): ByteString {
    return coerceToString(this.nix, value, this.context, asDerivationAttribute) as ByteString;
  }

  private warn(fault: string): void {
    this.nix.host.log("warning", `the derivation '${this.name}' ${fault}`);
  }
}
