// The `export-ignore` attribute, which `builtins.fetchGit` honours as `git archive` does.
import { type ByteString, bytesToBuffer } from "../../system/text/bytes.ts";
import type { Environment } from "../../system/process/environment.ts";
import { withFolders } from "../local-tree.ts";
import type { Repository } from "./repository.ts";

/** Whether any of the files can give attributes to the others. */
export function hasAttributes(files: readonly ByteString[]): boolean {
  return files.some((file) => file === ".gitattributes" || file.endsWith("/.gitattributes"));
}

/** Those of the files, and of their folders, that the index marks as not for export. */
export function exportIgnored(
  repository: Repository,
  files: readonly ByteString[],
  env?: Environment,
): Set<ByteString> {
  const isFile = new Set<string>(files);
  const question = [...withFolders(files)].map((path) => (isFile.has(path) ? `${path}\0` : `${path}/\0`));
  const answers = repository.records(
    ["-c", "core.attributesFile=/dev/null", "check-attr", "--cached", "-z", "--stdin", "export-ignore"],
    { env, input: bytesToBuffer(question.join("") as ByteString) },
  );
  // Each answer is three records: the path, the attribute and its state.
  const ignored = answers.filter((_, index) => index % 3 === 0 && answers[index + 2] === "set");
  return new Set(ignored.map((path) => path.replace(/\/$/, "") as ByteString));
}
