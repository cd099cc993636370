// An input says where a source tree comes from. It is plain data whose fields are the attributes that
// `builtins.fetchTree` takes and that lock files hold.
import { FirnError } from "../system/errors.ts";
import { parseGitUrl, printUrl } from "./url.ts";

/** What fetching finds out about a tree. */
interface Pins {
  readonly narHash?: string;
  readonly rev?: string;
  readonly revCount?: number;
  readonly lastModified?: number;
}

export interface PathInput extends Pins {
  readonly type: "path";
  readonly path: string;
}

export interface GitInput extends Pins {
  readonly type: "git";
  readonly url: string;
  readonly ref?: string;
  readonly name?: string;
  readonly shallow?: boolean;
  readonly submodules?: boolean;
  readonly lfs?: boolean;
  readonly exportIgnore?: boolean;
  readonly allRefs?: boolean;
  readonly dirtyRev?: string;
  readonly dirtyShortRev?: string;
  readonly verifyCommit?: boolean;
  readonly keytype?: string;
  readonly publicKey?: string;
  readonly publicKeys?: string;
}

export interface DownloadInput extends Pins {
  readonly type: "tarball" | "file";
  readonly url: string;
  readonly name?: string;
}

export interface ForgeInput extends Pins {
  readonly type: "github" | "gitlab" | "sourcehut";
  readonly owner: string;
  readonly repo: string;
  readonly host?: string;
  readonly ref?: string;
}

export interface IndirectInput extends Pins {
  readonly type: "indirect";
  readonly id: string;
  readonly ref?: string;
}

/** Never fetched, but understood so that a lock file which has one stays usable. */
export interface MercurialInput extends Pins {
  readonly type: "hg";
  readonly url: string;
  readonly ref?: string;
}

export type Input = PathInput | GitInput | DownloadInput | ForgeInput | IndirectInput | MercurialInput;

/** An input as it is written, before it is checked. */
export type InputAttributes = Readonly<Record<string, string | number | boolean>>;

/** The `rev` of a repository that has no commit yet. */
export const nullRevision = "0".repeat(40);

/** The registry id of the package set that comes with Firn. */
export const bundledId = "firnpkgs";

const download = { required: ["url"], optional: ["name", "unpack", "rev", "revCount", "lastModified"] };
const forge = { required: ["owner", "repo"], optional: ["host", "ref", "rev", "lastModified", "treeHash"] };
const schemas: Record<Input["type"], { required: string[]; optional: string[] }> = {
  path: { required: ["path"], optional: ["rev", "revCount", "lastModified"] },
  git: {
    required: ["url"],
    optional: [
      ...["ref", "rev", "revCount", "lastModified", "name", "dirtyRev", "dirtyShortRev"],
      ...["shallow", "submodules", "lfs", "exportIgnore", "allRefs"],
      ...["verifyCommit", "keytype", "publicKey", "publicKeys"],
    ],
  },
  tarball: download,
  file: download,
  github: forge,
  gitlab: forge,
  sourcehut: forge,
  indirect: { required: ["id"], optional: ["ref", "rev"] },
  hg: { required: ["url"], optional: ["ref", "rev", "revCount", "name"] },
};

const switches = ["shallow", "submodules", "lfs", "exportIgnore", "allRefs", "verifyCommit", "unpack"];

/** The JavaScript type of an attribute's value. */
export function attributeType(name: string): "string" | "number" | "boolean" {
  if (name === "revCount" || name === "lastModified") return "number";
  return switches.includes(name) ? "boolean" : "string";
}

/** Whether the text is a full commit hash. */
export const isRevision = (text: string): boolean => /^([0-9a-f]{40}|[0-9a-f]{64})$/i.test(text);

/** Whether the text can name a flake in a registry, or an input. */
export const isFlakeId = (text: string): boolean => /^[a-z][\w-]*$/i.test(text);

/** git-check-ref-format's rules, and no leading dash, so that a ref is never taken for an option. */
function isRefName(text: string): boolean {
  return (
    !/^@$|^-|\.$|\.\.|@\{|[\p{Cc} ~^:?*[\\]/u.test(text) &&
    text.split("/").every((part) => part !== "" && !part.startsWith(".") && !part.endsWith(".lock"))
  );
}

const formats: Record<string, [description: string, test: (text: string) => boolean]> = {
  rev: ["Git revision (a full commit hash)", isRevision],
  ref: ["Git branch/tag name", isRefName],
  id: ["flake id", isFlakeId],
  host: ["host", (text) => /^[a-z0-9.-]+(:\d+)?$/i.test(text)],
  narHash: ["narHash (sha256-BASE64)", (text) => /^(sha256-[A-Za-z0-9+/]{43}=?)?$/.test(text)],
};

/** Checks attributes and returns the input that they describe. */
export function inputFromAttributes(attributes: InputAttributes): Input {
  const { type, ...fields } = attributes;
  if (typeof type !== "string" || !Object.hasOwn(schemas, type)) {
    throw invalidInput(
      type === undefined ? "the input has no 'type' attribute" : `the input type '${type}' is not supported`,
      `the types are ${Object.keys(schemas).join(", ")}`,
    );
  }
  const { required, optional } = schemas[type as Input["type"]];
  const allowed = [...required, ...optional, "narHash"];
  for (const [name, value] of Object.entries(fields)) {
    if (!allowed.includes(name)) {
      throw invalidInput(`a ${type} input has no attribute '${name}'`, `it takes ${allowed.join(", ")}`);
    }
    checkAttribute(name, value);
  }
  const missing = required.find((name) => !(name in fields));
  if (missing) throw invalidInput(`a ${type} input needs the attribute '${missing}'`);

  const input = { ...attributes } as unknown as Input;
  if (isForge(input) && input.ref && input.rev) {
    throw invalidInput(`a ${type} input cannot have both the ref '${input.ref}' and the rev '${input.rev}'`);
  }
  return input.type === "git" ? { ...input, url: printUrl(parseGitUrl(input.url)) } : input;
}

function checkAttribute(name: string, value: string | number | boolean): void {
  const type = attributeType(name);
  if (typeof value !== type || (typeof value === "number" && !(Number.isInteger(value) && value >= 0))) {
    const expected = { string: "a string", number: "a natural number", boolean: "a Boolean" }[type];
    throw invalidInput(`the input attribute '${name}' must be ${expected}, not ${JSON.stringify(value)}`);
  }
  const [description, test] = formats[name] ?? [];
  if (test && !test(String(value))) throw invalidInput(`invalid ${description} '${value}'`);
}

/** The input's attributes, sorted by name. */
export function inputToAttributes(input: Input): InputAttributes {
  const entries = Object.entries(input).filter(([, value]) => value !== undefined);
  return Object.fromEntries(entries.sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** Text that is equal for equal inputs. */
export const inputKey = (input: Input): string => JSON.stringify(inputToAttributes(input));

/** Whether the input is a repository on a code forge, fetched as an archive. */
export function isForge(input: Input): input is ForgeInput {
  return input.type === "github" || input.type === "gitlab" || input.type === "sourcehut";
}

/** Whether the input is a path to be read relative to the flake that declares it. */
export function isRelative(input: Input): boolean {
  return input.type === "path" && !input.path.startsWith("/");
}

/** Whether the input is the package set that comes with Firn. */
export const isBundled = (input: Input): boolean => input.type === "indirect" && input.id === bundledId;

/** Whether the input names one tree for ever. */
export function isLocked(input: Input): boolean {
  if (input.type === "git" || input.type === "hg")
    return input.rev !== undefined && input.rev !== nullRevision;
  if (isForge(input)) return input.rev !== undefined;
  return input.narHash !== undefined && (input.type !== "indirect" || isBundled(input));
}

/** The name of the input's store path. */
export function inputName(input: Input): string {
  return ("name" in input && input.name) || "source";
}

/** The error for an input that is wrongly written. */
export function invalidInput(message: string, hint?: string): FirnError {
  return new FirnError("invalid-flake-reference", message, { hint });
}

/** Whether the input asks for its commit's signature to be checked. */
export function mustBeSigned({ verifyCommit, publicKey, publicKeys = "[]" }: GitInput): boolean {
  return verifyCommit ?? (publicKey !== undefined || publicKeys !== "[]");
}
