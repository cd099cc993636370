// A source as firn.lock has it: the same on every machine, and silent about this one.
import { filePath, parseUrl } from "../../fetch/url.ts";
import { splitFragment } from "../../flake/reference.ts";
import { splitOutputSelection } from "../../formats/derived-path.ts";
import type { Sources } from "../../packages/profile-changes/reopen-sources.ts";
import type { Source } from "../../profile/manifest/manifest.ts";
import { FirnError } from "../../system/errors.ts";
import { showUrl } from "../../system/http/urls.ts";
import type { Project } from "../project.ts";

type FlakeSource = Source & { kind: "flake" };

const onThisMachine = /^(path|(\w+\+)?file):/;
const hashInUrl = /[?&](narHash|rev)=|\/[0-9a-f]{40}/;

/** `text` is what firn.json has for the package. */
export function portableSource(source: Source | undefined, text: string, project: Project): Source {
  if (source?.kind === "npm") return source;
  if (source?.kind !== "flake") {
    throw new FirnError("invalid-installable", "a store path has no source that another machine could use", {
      hint: "name the package that it comes from",
    });
  }
  const attrPath = source.attrPath.replace(/^(packages|legacyPackages|defaultPackage)\.[^.]+/, "$1.*");
  return { ...source, attrPath, ...portableUrls(source, text, project) };
}

/** A place that only this user knows is named as it was typed, with the hash of what was there. */
function portableUrls(
  { originalUrl, url, lock }: FlakeSource,
  text: string,
  project: Project,
): Pick<FlakeSource, "originalUrl" | "url"> {
  if (lock) return { originalUrl, url: originalUrl };
  const isLocal = onThisMachine.test(originalUrl);
  const typed = isLocal ? splitFragment(splitOutputSelection(text).base).reference || "." : originalUrl;
  // Such a flake changes with the project, and a hash of it might have to cover the lock itself.
  if (isLocal && overlap(filePath(parseUrl(originalUrl)), project.folder))
    return { originalUrl: typed, url: typed };
  if (!hashInUrl.test(url)) {
    throw new FirnError("unsupported", "its repository has uncommitted changes, which a lock cannot name", {
      hint: "commit them first",
    });
  }
  const isPrivate = onThisMachine.test(url) || showUrl(url) !== url;
  return { originalUrl: typed, url: isPrivate ? withHashOf(url, typed) : url };
}

function overlap(a: string, b: string): boolean {
  return `${a}/`.startsWith(`${b}/`) || `${b}/`.startsWith(`${a}/`);
}

function withHashOf(locked: string, reference: string): string {
  if (hashInUrl.test(reference)) return reference;
  const { narHash, rev } = parseUrl(locked).query;
  if (narHash === undefined && reference.startsWith("flake:")) return `${reference}/${rev}`;
  const parameter = narHash === undefined ? `rev=${rev}` : `narHash=${encodeURIComponent(narHash)}`;
  return `${reference}${reference.includes("?") ? "&" : "?"}${parameter}`;
}

/** Whether the source is a flake among the project's own files, which is used as it is. */
export function isOwnFlake(source: Source): boolean {
  return source.kind === "flake" && !source.lock && !hashInUrl.test(source.url);
}

/** A registry passes over the `narHash` of a reference, so what it leads to is checked here. */
export async function checkSameTree(locked: Source, sources: Sources): Promise<void> {
  if (locked.kind !== "flake" || !/^flake:.*narHash=/.test(locked.url)) return;
  const found = (await sources.renew(locked)) as FlakeSource;
  const [expected, actual] = [locked, found].map(({ url }) => parseUrl(url).query.narHash);
  if (expected === actual) return;
  throw new FirnError("hash-mismatch", `'${locked.originalUrl}' leads to other files than it was locked to`, {
    hint: "point your registry at the same files, or lock these with 'firn upgrade'",
    details: { expected, actual },
  });
}
