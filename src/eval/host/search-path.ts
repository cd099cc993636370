// <name> lookups, and the locations that --file takes.
import { join } from "node:path";
import { EvalError } from "../../lang/errors.ts";
import type { SearchPathEntry } from "../../lang/host.ts";
import { canonicalPath, resolvePath } from "../../lang/values/paths.ts";
import { type ByteString, bytesToText, textToBytes } from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import { bundledPath } from "../../system/installation.ts";
import { inputFromAttributes } from "../../fetch/input.ts";
import { impurity } from "./access.ts";
import type { HostParts } from "./parts.ts";

const remote = /^(channel:|(https?|file|git|s3|ssh):\/\/)/;

/** `channel:NAME` stands for the tarball of that channel. */
export function expandChannel(url: string): string {
  return url.replace(/^channel:(.*)/s, "https://channels.nixos.org/$1/nixexprs.tar.xz");
}

export class SearchPath {
  private configured?: readonly SearchPathEntry[];
  /** The folder of each entry, or null if it is unusable. */
  private readonly roots = new Map<string, string | null>();

  constructor(private readonly parts: HostParts) {}

  /** From -I, then the setting, which NIX_PATH sets, then the user's channels. */
  get entries(): readonly SearchPathEntry[] {
    return (this.configured ??= this.gather().map((text) => {
      const [, prefix = "", path = ""] = /^(?:([^=]*)=)?(.*)$/s.exec(textToBytes(text))!;
      return { prefix, path };
    }));
  }

  /** Restricted evaluation may read what is in the search path. */
  allowEntries(): void {
    const { access, names, objects } = this.parts;
    for (const { path } of this.entries) {
      if (!this.isFetched(path)) {
        const root = this.absolute(path);
        access.allow(root);
        const object = names.objectOf(root);
        if (object && objects.references(object)) objects.allowClosure([object]);
      }
    }
  }

  find(entries: readonly SearchPathEntry[], name: string): string {
    const { files, access } = this.parts;
    for (const { prefix, path } of entries) {
      if (prefix !== "" && name !== prefix && !name.startsWith(`${prefix}/`)) continue;
      const root = this.rootOf(path);
      if (root === null) continue;
      const found = files.resolve(canonicalPath(`${root}/${name.slice(prefix.length)}`));
      if (files.stat(found)) return found;
    }
    if (name.startsWith("nix/")) return this.bundled(name);
    throw access.pure
      ? new EvalError("throw", `cannot look up <${name}> in pure evaluation mode`, {
          hint: "use '--impure' to allow it",
        })
      : new EvalError("throw", `the file '${name}' was not found in the search path`, {
          hint: "add it with -I or to NIX_PATH",
        });
  }

  /** The path for what was given to --file. */
  locate(location: string): string {
    const bytes = textToBytes(location);
    if (/^<.+>$/s.test(bytes)) return this.find(this.entries, bytes.slice(1, -1));
    return this.isFetched(bytes) ? this.fetch(location) : this.absolute(bytes);
  }

  private gather(): string[] {
    const { setup, access, files } = this.parts;
    const { settings, directories, stateDirectory = "/nix/var/nix" } = setup;
    if (access.pure) return [];
    const given = [...setup.searchPath, ...settings["nix-path"]];
    if (access.limited) return given;
    const channels = join(stateDirectory, "profiles/per-user/root/channels");
    const defaults: [prefix: string, path: string][] = [
      ["", join(directories.home, ".nix-defexpr/channels")],
      ["", join(directories.state, "nix/defexpr/channels")],
      ["nixpkgs=", join(channels, "nixpkgs")],
      ["", channels],
    ];
    // nix-env leaves a link to channels that need not exist.
    const exists = (path: string): boolean => {
      try {
        return files.stat(files.resolve(textToBytes(path))) !== undefined;
      } catch {
        return false;
      }
    };
    return [...given, ...defaults.filter(([, path]) => exists(path)).map((parts) => parts.join(""))];
  }

  private rootOf(path: string): string | null {
    let root = this.roots.get(path);
    if (root === undefined) this.roots.set(path, (root = this.open(path)));
    return root;
  }

  private open(path: string): string | null {
    const { files, main, access } = this.parts;
    const text = bytesToText(path as ByteString);
    if (!this.isFetched(path)) {
      const root = this.parts.trees.conceal(this.absolute(path));
      if (files.stat(files.resolve(root))) return root;
      main.events.warn(`the search path entry '${text}' does not exist, and is ignored`);
      return null;
    }
    // Nix code can make up entries, and these must not get round what it may fetch.
    if (!this.entries.some((entry) => entry.path === path)) {
      if (access.pure) throw impurity(`fetching the search path entry '${text}'`);
      access.checkUri(text);
    }
    try {
      return this.fetch(text);
    } catch (error) {
      if (!(error instanceof FirnError)) throw error;
      main.events.warn(`the search path entry '${text}' cannot be fetched, and is ignored: ${error.message}`);
      return null;
    }
  }

  private isFetched(path: string): boolean {
    return remote.test(path) || path.startsWith("flake:");
  }

  private fetch(location: string): string {
    const { main, objects, trees } = this.parts;
    if (remote.test(location)) {
      return objects.allow(main.request("fetchTarball", { url: expandChannel(location), name: "source" }));
    }
    const { dir: _, ...attributes } = main.request("parseFlakeReference", location.slice("flake:".length));
    const input = main.request("resolveInput", inputFromAttributes(attributes));
    return trees.open(main.request("fetchInput", input, false));
  }

  private bundled(name: string): string {
    const folder = textToBytes(bundledPath("share", "nix"));
    this.parts.access.allow(folder);
    return folder + canonicalPath(name.slice("nix".length));
  }

  private absolute(path: string): string {
    return resolvePath(textToBytes(this.parts.setup.cwd), path);
  }
}
