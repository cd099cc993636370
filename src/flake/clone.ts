// Makes a working copy of a flake's source.
import { existsSync } from "node:fs";
import { forgeApis } from "../fetch/forge/apis.ts";
import { gitFailure, Repository } from "../fetch/git/repository.ts";
import { isForge } from "../fetch/input.ts";
import { filesOf, treeRoot } from "../fetch/source.ts";
import type { Context } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import { showUrl } from "../system/http/urls.ts";
import { copyFiles } from "./copy-files.ts";
import type { FlakeLoader } from "./loader.ts";
import type { FlakeReference } from "./reference.ts";
import { contact } from "../fetch/git/talk-to-server.ts";

/** A repository is cloned with its history. Any other source is copied. */
export async function cloneFlake(
  reference: FlakeReference,
  destination: string,
  loader: FlakeLoader,
): Promise<void> {
  const resolved = await loader.registries.resolve(reference);
  const { input } = resolved.reference;
  if (input.type === "git") return cloneRepository(input.url, input, destination, loader.context);
  if (isForge(input)) {
    const url = `https://${input.host ?? forgeApis[input.type].defaultHost}/${input.owner}/${input.repo}`;
    return cloneRepository(url, input, destination, loader.context);
  }
  if (existsSync(destination))
    throw new FirnError("file-exists", `cannot clone into the existing path '${destination}'`);
  const { tree } = (await loader.fetch(resolved.reference, resolved.final)).source;
  copyFiles(filesOf(tree), treeRoot(tree, loader.store), destination);
}

async function cloneRepository(
  url: string,
  { ref, rev }: { ref?: string; rev?: string },
  destination: string,
  context: Context,
): Promise<void> {
  const branch = ref && ref !== "HEAD" ? [`--branch=${ref.replace(/^refs\/(heads|tags)\//, "")}`] : [];
  const { status, stderr } = await contact(new Repository(context.cwd, context), showUrl(url), [
    "clone",
    "--progress",
    ...branch,
    "--",
    url,
    destination,
  ]);
  if (status !== 0) throw gitFailure(`cannot clone '${showUrl(url)}'`, stderr);
  if (rev) new Repository(destination, context).run(["checkout", "--quiet", "--detach", rev]);
}
