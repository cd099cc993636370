// The public repositories that Firn is checked against. They are not part of the project.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";

export const corpusFolder = resolve(process.env.FIRN_CORPUS ?? join(tmpdir(), "firn-corpus"));

export function inCorpus(...parts) {
  return join(corpusFolder, ...parts);
}

/** Whether any of these folders of the corpus is absent. */
export function lacksCorpus(...folders) {
  return folders.some((folder) => !existsSync(inCorpus(folder)));
}

const tables = resolve(process.env.FIRN_EXPECTED ?? join(import.meta.dirname, "../../../shared/expected"));

export const tableOf = (set) => join(tables, `${set}.tsv`);

/** For each attribute of a package set, the base name of the drvPath that Nix gives it. Empty without its table. */
export function expectedPaths(set) {
  const table = tableOf(set);
  const lines = existsSync(table) ? readFileSync(table, "utf8").trimEnd().split("\n") : [];
  return new Map(lines.map((line) => line.split("\t")));
}

const noNetwork = ["--map-current-user", "--net"];
const canUnshare = spawnSync("unshare", [...noNetwork, "true"]).status === 0;

/** A program and its arguments, cut off from the network where the system allows that. */
export function offline(program, args) {
  return canUnshare ? ["unshare", [...noNetwork, program, ...args]] : [program, args];
}
