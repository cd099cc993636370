// What pure and restricted evaluation may read and fetch.
import { directoryOf } from "../../lang/values/paths.ts";
import { type ByteString, bytesToText } from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import type { Settings } from "../../system/settings/declarations.ts";

export class Access {
  readonly pure: boolean;
  /** Whether anything is forbidden at all. */
  readonly limited: boolean;
  private readonly allowed = new Set<string>();
  /** The folders that lead to allowed paths. They can be entered, and show only the way there. */
  private readonly approaches = new Set<string>(["/"]);
  /** With a final slash. The next path is mostly in it too. */
  private lastTree: string | undefined;

  constructor(
    private readonly settings: Settings,
    private readonly beforeRefusal: (path: string) => void,
  ) {
    this.pure = settings["pure-eval"];
    this.limited = this.pure || settings["restrict-eval"];
  }

  /** Allows a path and all below it. */
  allow(path: string): void {
    if (!this.limited) return;
    this.allowed.add(path);
    for (let folder = directoryOf(path); !this.approaches.has(folder); folder = directoryOf(folder)) {
      this.approaches.add(folder);
    }
  }

  permits(path: string): boolean {
    return !this.limited || this.approaches.has(path) || this.permitsAllOf(path);
  }

  /** Whether everything below the path is allowed too. */
  permitsAllOf(path: string): boolean {
    if (!this.limited || (this.lastTree !== undefined && path.startsWith(this.lastTree))) return true;
    let root = path;
    for (; !this.allowed.has(root); root = directoryOf(root)) if (root === "/") return false;
    this.lastTree = `${root}/`;
    return true;
  }

  check(path: string): void {
    if (this.permits(path)) return;
    this.beforeRefusal(path);
    throw this.refusal(path);
  }

  /** `locate` gives what the URI names on this machine, if anything. */
  checkUri(uri: string, locate?: () => string | undefined): void {
    if (
      !this.settings["restrict-eval"] ||
      this.settings["allowed-uris"].some((prefix) => covers(prefix, uri))
    )
      return;
    const path = locate?.();
    if (path !== undefined && this.permitsAllOf(path)) return;
    throw new FirnError("access-forbidden", `access to the URI '${uri}' is forbidden in restricted mode`, {
      hint: "add it to the setting 'allowed-uris'",
    });
  }

  private refusal(path: string): FirnError {
    const subject = `access to the path '${bytesToText(path as ByteString)}'`;
    if (this.pure) return impurity(subject);
    return new FirnError("access-forbidden", `${subject} is forbidden in restricted mode`, {
      hint: "add it to the search path with -I",
    });
  }
}

/** The error for something that pure evaluation forbids. */
export function impurity(subject: string, remedy?: string): FirnError {
  return new FirnError("access-forbidden", `${subject} is forbidden in pure evaluation mode`, {
    hint: remedy ? `${remedy}, or use '--impure'` : "use '--impure' to allow it",
  });
}

/** A prefix ends at a slash, so https://github.co does not cover https://github.com. A scheme covers all. */
function covers(prefix: string, uri: string): boolean {
  if (!uri.startsWith(prefix) || prefix === "") return false;
  const next = uri[prefix.length];
  return next === undefined || next === "/" || prefix.endsWith("/") || /^[a-z][a-z0-9+.-]*:$/i.test(prefix);
}
