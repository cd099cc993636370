// A flake's `nixConfig`. Settings such as `post-build-hook` run code as the user, so each needs consent.
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { filesOf } from "../fetch/source.ts";
import { addTree } from "../store/files/add.ts";
import { replaceFile } from "../system/files/atomic-files.ts";
import { textToBytes } from "../system/text/bytes.ts";
import type { Context } from "../system/context.ts";
import { errnoOf, toFirnError } from "../system/errors.ts";
import { isJsonObject, type JsonObject, sortedJson } from "../system/text/json.ts";
import { parseJson } from "../system/text/parse-json.ts";
import { applyAssignments, type Assignment } from "../system/settings/load.ts";
import { below, type FlakeLoader, type LoadedFlake } from "./loader.ts";

/** These change only how a shell's prompt or a commit's subject reads. */
const harmless = /^(bash-prompt(-prefix|-suffix)?|commit-lock-?file-summary)$/;

/** Changes the context's settings in place, so that the store and the evaluator that share it see them. */
export async function applyFlakeConfig(flake: LoadedFlake, loader: FlakeLoader): Promise<void> {
  const { context } = loader;
  const origin = loader.nameOf(flake, "flake.nix");
  const accepted: Assignment[] = [];
  for (const [name, given] of flake.declaration.config) {
    const value = typeof given === "string" ? given : await addFile(flake, given.path, loader);
    if (harmless.test(name) || (await hasConsent(name, value, context)))
      accepted.push({ name, value, origin });
    else
      context.events.warn(
        `ignoring untrusted flake configuration setting '${name}'`,
        "pass --accept-flake-config to trust it",
      );
  }
  Object.assign(context.settings, applyAssignments(context.settings, accepted, context.events).settings);
  context.assignments.user.push(...accepted);
}

/** A path stands for its own copy in the store, so that consent is to its contents. */
async function addFile(flake: LoadedFlake, relative: string, loader: FlakeLoader): Promise<string> {
  const path = loader.pathOf(below(flake, relative), "");
  const info = await addTree(loader.store, filesOf(flake.source.tree), textToBytes(path), {
    name: basename(path),
  });
  return loader.store.directory.print(info.path);
}

async function hasConsent(name: string, value: string, context: Context): Promise<boolean> {
  if (context.settings["accept-flake-config"]) return true;
  // Nix's own record, so that an answer given to either program holds for both.
  const file = join(
    context.env.NIX_DATA_HOME ?? join(context.directories.data, "nix"),
    "trusted-settings.json",
  );
  const saved = readAnswers(file, context);
  const answers = isJsonObject(saved?.[name]) ? saved[name] : {};
  if (typeof answers[value] === "boolean") return answers[value];
  if (!context.confirm) return false;

  const isTrusted = await context.confirm(
    `This flake wants to set ${JSON.stringify(name)} to ${JSON.stringify(value)}. Allow it?`,
  );
  if (saved && (await context.confirm("Remember this answer?"))) {
    replaceFile(file, sortedJson({ ...saved, [name]: { ...answers, [value]: isTrusted } }), {
      durable: true,
    });
  }
  return isTrusted;
}

/** Undefined if the file is damaged, in which case it is left alone. */
function readAnswers(file: string, { events }: Context): JsonObject | undefined {
  try {
    const answers = parseJson(readFileSync(file), `'${file}'`);
    return isJsonObject(answers) ? answers : undefined;
  } catch (error) {
    if (errnoOf(error) === "ENOENT") return {};
    events.warn(toFirnError(error, `read '${file}'`).message);
    return undefined;
  }
}
