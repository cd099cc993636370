// firn.lock: the locked source of each package, by the text that firn.json has for it.
import { parseSource, type Source, sourceToJson } from "../../profile/manifest/manifest.ts";
import { FirnError, hasCode } from "../../system/errors.ts";
import { decodeText } from "../../system/files/text-file.ts";
import { isJsonObject, type Json, type JsonObject, sortedJson } from "../../system/text/json.ts";
import { parseJson } from "../../system/text/parse-json.ts";
import { encodeLike, lineEndOf } from "./read-and-write.ts";

export interface LockEntry {
  readonly name: string;
  /** For people who read a diff. It is that of the platform where the package was locked. */
  readonly version?: string;
  readonly source: Source;
}

export type Lock = ReadonlyMap<string, LockEntry>;

const format = "firn-lock";
const formatVersion = 1;

/** No file is an empty lock. `path` names the file in errors. */
export function parseFirnLock(content: Buffer | undefined, path: string): Lock {
  if (!content) return new Map();
  try {
    return parseEntries(parseJson(content, `'${path}'`, "invalid-lock-file"), `'${path}'`);
  } catch (error) {
    if (!hasCode(error, "invalid-lock-file", "invalid-profile")) throw error;
    const hint = error.message.includes("merge conflict")
      ? "take one side, as with 'git checkout --theirs firn.lock', and run 'firn sync' to lock what the other added"
      : (error.hint ?? "restore it from version control, or delete it and run 'firn sync' to lock anew");
    throw new FirnError("invalid-lock-file", error.message, { hint, position: error.position });
  }
}

function parseEntries(json: Json, origin: string): Lock {
  const document: JsonObject = isJsonObject(json) ? json : {};
  const { version, packages } = document;
  if (document.format === format && version !== formatVersion) {
    throw new FirnError("invalid-lock-file", `${origin} has the unknown version ${JSON.stringify(version)}`, {
      hint: "a newer Firn may have written it",
    });
  }
  if (document.format !== format || !isJsonObject(packages))
    throw new FirnError("invalid-lock-file", `${origin} is not a lock file of Firn's`);
  return new Map(
    Object.entries(packages).map(([text, entry]) => [text, parseEntry(entry, `'${text}' in ${origin}`)]),
  );
}

function parseEntry(json: Json | undefined, origin: string): LockEntry {
  const source = parseSource(json, origin);
  const { name, version } = json as JsonObject;
  if (!source || !isPure(source) || typeof name !== "string")
    throw new FirnError("invalid-lock-file", `${origin} is not a locked package`);
  return { name, version: typeof version === "string" ? version : undefined, source };
}

/** A lock comes from other people, and may not ask for an evaluation that reads this machine's files. */
function isPure(source: Source): boolean {
  return source.kind === "npm" || (source.kind === "flake" && !source.impure && !source.overrideInputs);
}

export function sameSource(a: Source | undefined, b: Source | undefined): boolean {
  return a === b || (!!a && !!b && sortedJson(sourceToJson(a)) === sortedJson(sourceToJson(b)));
}

/** The file's bytes. It is saved as `earlier` was, and `earlier` itself stays if it says the same. */
export function printFirnLock(lock: Lock, earlier: Buffer | undefined): Buffer {
  const text = lockText(lock);
  if (earlier && lockText(parseFirnLock(earlier, "firn.lock")) === text) return earlier;
  return encodeLike(earlier, text.replaceAll("\n", lineEndOf(earlier ? decodeText(earlier) : "")));
}

function lockText(lock: Lock): string {
  const packages = Object.fromEntries(
    [...lock].map(([text, { name, version, source }]) => {
      const { outputs, ...fields } = sourceToJson(source);
      return [text, { name, version, ...fields, outputs: outputs ?? undefined }];
    }),
  );
  // A tarball's fields change together, so they share a line.
  return `${sortedJson({ format, version: formatVersion, packages }, 2)}\n`.replace(
    /^( +"node_modules\/.*": )\{\n[^]*?\n +\}/gm,
    (entry: string, key: string) => key + entry.slice(key.length).replace(/\n */g, " "),
  );
}
