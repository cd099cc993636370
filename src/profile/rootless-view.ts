// With a private root, a tree's links to the store dangle on the host. Its view resolves there:
// a launcher for each program that needs the store mounted, and links to physical paths for the rest.
import { posix } from "node:path";
import type { StorePath } from "../formats/store-path.ts";
import { Launcher, standaloneFile } from "../store/rootless/launch.ts";
import { logicalTree } from "../store/rootless/logical-tree.ts";
import { requireCapability, type Store } from "../store/store.ts";
import { type ByteString, bytesToText, textToBytes } from "../system/text/bytes.ts";
import type { Context } from "../system/context.ts";
import type { FileTree } from "../system/files/file-tree.ts";
import type { MemoryDirectory, MemoryFile } from "../system/files/memory-tree.ts";
import { resolveSymlinks } from "../system/files/symlinks.ts";
import { addMemoryTree } from "./symlink-tree.ts";

const programFolder = /^\/s?bin$/;
/** Host programs read these, so every link in them is made to work. Other folders are linked whole. */
const readByHost = /^\/share($|\/(man|info|bash-completion|zsh|fish)($|\/))/;

/** The store object that a generation of `tree` links to: its view, or the tree itself if that works as it is. */
export async function addHostView(store: Store, tree: StorePath, context: Context): Promise<StorePath> {
  const root = textToBytes(store.directory.print(tree));
  const view = await new ViewMaker(store, root, context).viewOf(root, "", []);
  return view?.type === "directory" ? addMemoryTree(store, "profile-view", view, [tree]) : tree;
}

class ViewMaker {
  private readonly files: FileTree;
  private launcher: Launcher | undefined;

  constructor(
    private readonly store: Store,
    private readonly root: ByteString,
    private readonly context: Context,
  ) {
    this.files = logicalTree(store);
  }

  /** `place` is where `path` appears in the view, below the folders `above`. Undefined for a dangling link. */
  async viewOf(path: ByteString, place: string, above: readonly string[]): Promise<MemoryFile | undefined> {
    const resolved = resolveSymlinks(this.files, path);
    const status = resolved && this.files.stat(resolved);
    if (!resolved || !status) return undefined;
    if (status.type === "regular" && status.executable && programFolder.test(posix.dirname(place))) {
      if (!(await standaloneFile(this.store, bytesToText(resolved)))) return this.launcherOf(path);
    } else if (status.type === "directory" && !above.includes(resolved)) {
      const isOwn = `${resolved}/`.startsWith(`${this.root}/`);
      if (isOwn || programFolder.test(place) || readByHost.test(place)) {
        return this.viewOfFolder(resolved, place, [...above, resolved]);
      }
    }
    return this.linkTo(resolved);
  }

  private async viewOfFolder(
    folder: ByteString,
    place: string,
    above: readonly string[],
  ): Promise<MemoryFile> {
    const entries: MemoryDirectory["entries"] = new Map();
    let worksAsItIs = true;
    for (const [name, type] of this.files.list(folder)) {
      const view = await this.viewOf(`${folder}/${name}` as ByteString, `${place}/${name}`, above);
      if (view) entries.set(name, view);
      worksAsItIs &&= type !== "symlink" && view?.type === "symlink";
    }
    return worksAsItIs ? this.linkTo(folder) : { type: "directory", entries };
  }

  private linkTo(path: ByteString): MemoryFile {
    const { physicalDirectory } = requireCapability(this.store, "files");
    const logical = textToBytes(`${this.store.directory.path}/`);
    const target = path.startsWith(logical)
      ? textToBytes(`${physicalDirectory}/`) + path.slice(logical.length)
      : path;
    return { type: "symlink", target: target as ByteString };
  }

  /** Starts the program in its own package, but under its name here, which a program such as busybox acts on. */
  private launcherOf(path: ByteString): MemoryFile {
    const target = this.files.stat(path)?.type === "symlink" ? this.files.readLink(path) : path;
    const program = target.startsWith("/") && posix.basename(target) === posix.basename(path) ? target : path;
    this.launcher ??= Launcher.open(this.store, this.context);
    return {
      type: "regular",
      content: Buffer.from(this.launcher.script(bytesToText(program))),
      executable: true,
    };
  }
}
