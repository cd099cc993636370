// What Firn remembers of a project, besides its profile. Only its user may read it: `env` may hold secrets.
import { chmodSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { generationLink, listFolder } from "../profile/generations/generations.ts";
import { exists } from "../profile/profile.ts";
import type { Context } from "../system/context.ts";
import { errnoOf, FirnError, toFirnError } from "../system/errors.ts";
import { replaceFile } from "../system/files/atomic-files.ts";
import { makeFolder } from "../system/files/make-folder.ts";
import { isJsonObject } from "../system/text/json.ts";
import { parseJson } from "../system/text/parse-json.ts";
import { type Files, fileNames } from "./files/read-and-write.ts";
import type { Project } from "./project.ts";

/** Whose state a folder holds. */
export interface OwnerRecord {
  readonly folder: string;
  /** The user's home folder at the time, which may move with the project in it. */
  readonly home: string;
}

/** What the command that made a generation did to the two files. */
export interface ChangeRecord {
  readonly previous: number | null;
  /** The files that the previous generation was last synced with. They are `before`, unless those were edited. */
  readonly synced: Files;
  readonly before: Files;
  readonly after: Files;
}

export const ownerFile = "project.json";
const version = 1;

export function writeOwner({ state, folder }: Project, { directories }: Context): void {
  makeFolder(state);
  chmodSync(state, 0o700);
  writeRecord(join(state, ownerFile), { folder, home: directories.home } satisfies OwnerRecord);
}

export function readOwner(state: string): OwnerRecord | undefined {
  return readRecord(join(state, ownerFile));
}

/** Also drops the records of generations that have been deleted. */
export function writeChange(project: Project, generation: number, record: ChangeRecord): void {
  const folder = join(project.state, "changes");
  for (const name of listFolder(folder))
    if (!exists(generationLink(project.profile, parseInt(name)))) rmSync(join(folder, name));
  writeRecord(join(folder, `${generation}.json`), record);
}

export function readChange(project: Project, generation: number): ChangeRecord | undefined {
  return readRecord(join(project.state, "changes", `${generation}.json`));
}

const isFileName = (key: string): boolean => fileNames.some((name) => name === key);

/** The contents of firn.json and firn.lock are kept in base 64. */
export function writeRecord(path: string, record: object): void {
  const text = JSON.stringify({ version, ...record }, function (this: Files, key, value: unknown) {
    return isFileName(key) ? this[key as keyof Files]?.toString("base64") : value;
  });
  replaceFile(path, `${text}\n`, { durable: true });
}

export function readRecord<T>(path: string): T | undefined {
  let json;
  try {
    json = parseJson(readFileSync(path), `'${path}'`, "invalid-project");
  } catch (error) {
    if (errnoOf(error) === "ENOENT" || errnoOf(error) === "ENOTDIR") return undefined;
    throw toFirnError(error, `read '${path}'`);
  }
  if (!isJsonObject(json) || json.version !== version) {
    throw new FirnError("invalid-project", `'${path}' is not a record that this Firn knows`, {
      hint: "a newer Firn may have written it",
    });
  }
  return JSON.parse(JSON.stringify(json), (key, value: unknown) =>
    isFileName(key) ? Buffer.from(String(value), "base64") : value,
  ) as T;
}
