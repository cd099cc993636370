// Path arithmetic. Like Nix's, it is textual: ".." never looks at symlinks.

const needsWork = /\/\.{0,2}(\/|$)/;

/** An absolute path without ".", "..", repeated slashes or a final slash. */
export function canonicalPath(path: string): string {
  if (!needsWork.test(path)) return path;
  const kept: string[] = [];
  for (const part of path.split("/")) {
    if (part === "..") kept.pop();
    else if (part !== "" && part !== ".") kept.push(part);
  }
  return `/${kept.join("/")}`;
}

/** A path, made canonical and absolute from a directory. */
export function resolvePath(directory: string, path: string): string {
  if (path[0] === "/") return canonicalPath(path);
  // Nearly every path has its dots at the start, and then need not be taken apart.
  let start = path.startsWith("./") ? 2 : 0;
  for (; path.startsWith("../", start); start += 3) directory = directoryOf(canonicalPath(directory));
  return canonicalPath(`${directory}/${path.slice(start)}`);
}

/** Like `resolvePath`, for what comes before the first `${…}` of a path. A final slash stays. */
export function resolvePathStart(directory: string, start: string): string {
  const location = resolvePath(directory, start);
  return start.endsWith("/") && location !== "/" ? `${location}/` : location;
}

/** What comes before the last slash. */
export function directoryOf(path: string): string {
  const slash = path.lastIndexOf("/");
  if (slash < 0) return ".";
  return slash === 0 ? "/" : path.slice(0, slash);
}

/** What comes after the last slash. One final slash is ignored, and only one, as in Nix. */
export function baseNameOf(path: string): string {
  const trimmed = path.endsWith("/") ? path.slice(0, -1) : path;
  return trimmed.slice(trimmed.lastIndexOf("/") + 1);
}
