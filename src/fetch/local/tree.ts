// A folder that is read where it is. The evaluator's worker uses this too, so it is light and synchronous.
import { type ByteString, bytesToText, textToBytes } from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import { diskTree, type FileTree } from "../../system/files/file-tree.ts";
import { shellWord } from "../../system/text/shell-quoting.ts";
import { submoduleAround, submoduleHint } from "./submodule-hint.ts";

/** Files on this machine that have not been hashed or copied. */
export interface LocalTree {
  readonly kind: "local";
  /** An absolute path. */
  readonly root: string;
  /** The name that its store path would have. */
  readonly name: string;
  /** For a git work tree, the only paths that count, relative to the root. Their folders are implied. */
  readonly tracked?: readonly ByteString[];
  /** For any other folder, the absolute paths that do not count. */
  readonly hidden?: readonly string[];
}

/** The disk with everything hidden that does not count. Paths are the real ones, below `tree.root`. */
export function sourceFiles(tree: LocalTree, disk: FileTree = diskTree): FileTree {
  const isVisible = visibilityIn(tree);
  if (!isVisible) return disk;
  const checked = (path: ByteString): ByteString => {
    if (isVisible(path)) return path;
    throw missingFileError(tree, path);
  };
  return {
    stat: (path) => (isVisible(path) ? disk.stat(path) : undefined),
    list: (path) => new Map([...disk.list(checked(path))].filter(([name]) => isVisible(`${path}/${name}`))),
    readLink: (path) => disk.readLink(checked(path)),
    read: (path, lending) => disk.read(checked(path), lending),
  };
}

function visibilityIn({ root, tracked, hidden }: LocalTree): ((path: string) => boolean) | undefined {
  if (!tracked) {
    const prefixes = hidden?.map((folder) => textToBytes(`${folder}/`));
    return prefixes && ((path) => !prefixes.some((prefix) => `${path}/`.startsWith(prefix)));
  }
  const visible = withFolders(tracked);
  const start = textToBytes(root).length + 1;
  return (path) => path.length <= start || visible.has(path.slice(start));
}

/** Explains why `sourceFiles` has no such path: most often, a file was not added to git. */
export function missingFileError(tree: LocalTree, path: ByteString): FirnError {
  const file = bytesToText(path);
  if (!tree.tracked) return new FirnError("file-not-found", `the path '${file}' does not exist`);
  const relative = file.slice(tree.root.length + 1);
  const root = textToBytes(tree.root);
  const inner = path.slice(root.length + 1);
  const submodule = submoduleAround(diskTree, root, inner);
  if (submodule && inner !== submodule && tree.tracked.includes(submodule)) {
    const tracked = tree.tracked.flatMap((each) =>
      each.startsWith(`${submodule}/`) ? [each.slice(submodule.length + 1) as ByteString] : [],
    );
    return missingFileError({ ...tree, root: `${tree.root}/${bytesToText(submodule)}`, tracked }, path);
  }
  if (submodule) {
    return new FirnError("file-not-found", `'${relative}' is not part of the source '${tree.root}'`, {
      hint: submoduleHint(submodule),
    });
  }
  if (!diskTree.stat(path)) {
    return new FirnError(
      "file-not-found",
      `'${relative}' does not exist in the Git repository '${tree.root}'`,
    );
  }
  const clone = [...withFolders([inner])].findLast((folder) =>
    diskTree.stat(`${root}/${folder}/.git` as ByteString),
  );
  const operands = `${relative.startsWith("-") ? "-- " : ""}${shellWord(relative)}`;
  return new FirnError(
    "untracked-file",
    `'${relative}' exists in '${tree.root}', but is not tracked by Git`,
    {
      hint: clone
        ? `'${bytesToText(clone as ByteString)}' is a repository of its own; make it an input, or add it with 'git submodule add'`
        : `only tracked files are part of the source; run: git -C ${shellWord(tree.root)} add ${operands}`,
      details: { path: file },
    },
  );
}

/** Relative paths together with all the folders above them. */
export function withFolders(paths: Iterable<string>): Set<string> {
  const all = new Set<string>();
  for (let path of paths) {
    while (path !== "" && !all.has(path)) {
      all.add(path);
      path = path.slice(0, Math.max(path.lastIndexOf("/"), 0));
    }
  }
  return all;
}
