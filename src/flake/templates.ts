// Starts a flake from a template.
import { realpathSync } from "node:fs";
import { relative } from "node:path";
import { parseAttributePath } from "../eval/attribute-path.ts";
import type { Evaluator } from "../eval/evaluator.ts";
import { Repository } from "../fetch/git/repository.ts";
import { sourceFiles } from "../fetch/local/tree.ts";
import type { Context } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import { diskTree, type FileTree } from "../system/files/file-tree.ts";
import { makeFolder } from "../system/files/make-folder.ts";
import { bundledPath } from "../system/installation.ts";
import { listOf } from "../system/text/suggestions.ts";
import { builtinRegistry } from "./registry/builtin-registry.ts";
import { copyFiles, type CopyReport } from "./copy-files.ts";
import { findLocalFlake } from "./local-flake.ts";
import type { LockOptions } from "./lock/options-and-result.ts";
import { openFlake } from "./open.ts";
import { parseFlakeReference, printFlakeReference, splitFragment } from "./reference.ts";
import { Registries } from "./registry/registry.ts";

interface Template {
  readonly files: FileTree;
  readonly folder: string;
  readonly welcomeText?: string;
}

/** Copies the template `FLAKE#NAME`, or the default one, into a folder, and tells git of the new files. */
export async function applyTemplate(
  name: string | undefined,
  destination: string,
  evaluator: Evaluator,
  overrideFlakes: LockOptions["overrideFlakes"] = [],
): Promise<CopyReport & { welcomeText?: string }> {
  const { context } = evaluator.options;
  const { files, folder, welcomeText } =
    name === undefined && overrideFlakes.length === 0 && !(await hasOwnTemplates(context))
      ? { files: diskTree, folder: bundledPath("templates/default") }
      : await findTemplate(name ?? "templates", evaluator, { overrideFlakes });
  makeFolder(destination);
  const report = copyFiles(files, folder, realpathSync.native(destination));

  const { repository } = findLocalFlake(destination, true);
  if (repository && report.written.length > 0) {
    const add = [
      "--literal-pathspecs",
      "add",
      "--intent-to-add",
      "--force",
      "--pathspec-from-file=-",
      "--pathspec-file-nul",
    ];
    const input = report.written.map((file) => relative(repository.root, file)).join("\0");
    new Repository(repository.root, context).run(add, { input });
  }
  return { ...report, welcomeText };
}

/** Whether a registry points `templates` elsewhere than at the public collection, which takes a download. */
async function hasOwnTemplates(context: Context): Promise<boolean> {
  const registries = new Registries(context);
  if (!(await registries.has("templates"))) return false;
  const { reference } = await registries.resolve(parseFlakeReference("templates"));
  return printFlakeReference(reference) !== builtinRegistry.templates;
}

async function findTemplate(text: string, evaluator: Evaluator, lock: LockOptions): Promise<Template> {
  const { reference, fragment } = splitFragment(text);
  const flake = await openFlake(
    parseFlakeReference(reference, evaluator.options.context),
    { ...lock, write: false },
    evaluator,
  );
  const path = fragment ? parseAttributePath(fragment) : undefined;
  const selection = await flake.outputs.first(
    path ? [["templates", ...path], path] : [["templates", "default"], ["defaultTemplate"]],
  );
  if (!selection.found) {
    const names = (await flake.outputs.has("templates")) ? await flake.outputs.get("templates").names() : [];
    throw new FirnError(
      "package-not-found",
      `the flake '${reference}' has no template '${fragment || "default"}'`,
      {
        hint: names.length > 0 ? `it has ${listOf(names)}` : undefined,
      },
    );
  }
  const { value } = selection;
  const folder = await value.get("path").physicalPath();
  const { tree } = flake.source;
  return {
    files: tree.kind === "local" && `${folder}/`.startsWith(`${tree.root}/`) ? sourceFiles(tree) : diskTree,
    folder,
    welcomeText: (await value.has("welcomeText")) ? await value.get("welcomeText").string() : undefined,
  };
}
