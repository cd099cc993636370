// GitHub, GitLab and SourceHut inputs: a ref is resolved through the API, and its commit comes as an archive.
import type { Store } from "../../store/store.ts";
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import { HttpError } from "../../system/http/index.ts";
import { percentDecode } from "../../system/text/percent-encoding.ts";
import { downloadCached, responseText } from "../cached-download.ts";
import { downloadArchive } from "../download.ts";
import { forgeApis, type Project } from "./apis.ts";
import { type ForgeInput, isRevision } from "../input.ts";
import { showInput } from "../input-url.ts";
import { normalNarHash, type Source, storedSource } from "../source.ts";

/** Fetches a forge input. */
export async function fetchFromForge(input: ForgeInput, store: Store, context: Context): Promise<Source> {
  const api = forgeApis[input.type];
  const host = input.host ?? api.defaultHost;
  const token = findToken(context.settings["access-tokens"], `${host}/${input.owner}/${input.repo}`);
  // GitLab's subgroups are written `group%2Fsubgroup`, and older lock files keep them encoded.
  const encode = (name: string): string => encodeURIComponent(percentDecode(name));
  const headers = token === undefined ? {} : api.authorize(token);
  const project = {
    host,
    owner: encode(input.owner),
    repo: encode(input.repo),
    hasToken: token !== undefined,
    headers,
  };
  try {
    const rev = input.rev?.toLowerCase() ?? (await resolveRef(input, project, context));
    const narHash = input.narHash ? normalNarHash(input.narHash) : undefined;
    const url = api.archiveUrl(project, rev);
    const archive = await downloadArchive(
      { url, name: "source", headers, narHash, isImmutable: true },
      store,
      context,
    );
    const { ref, ...rest } = input;
    return storedSource({ ...rest, rev, lastModified: archive.lastModified }, archive.narHash, store);
  } catch (error) {
    throw error instanceof HttpError ? explainRefusal(error, input, project) : error;
  }
}

/** The token of the longest `HOST[/OWNER[/REPO]]=TOKEN` that covers the place. */
function findToken(entries: readonly string[], place: string): string | undefined {
  // A GitLab group's token covers its subgroups, whichever way their slashes are written.
  const normal = (path: string): string => `${percentDecode(path).toLowerCase()}/`;
  const covering = entries
    .map((entry) => entry.split(/=(.*)/s, 2) as [scope: string, token?: string])
    .filter(([scope, token]) => token && normal(place).startsWith(normal(scope)));
  return covering.sort(([a], [b]) => normal(a).length - normal(b).length).at(-1)?.[1];
}

async function resolveRef(input: ForgeInput, project: Project, context: Context): Promise<string> {
  const ref = input.ref ?? "HEAD";
  const rev = await forgeApis[input.type].resolve(project, ref, (url) =>
    downloadCached({ url, headers: project.headers, purpose: "text", consume: responseText }, context),
  );
  if (typeof rev === "string" && isRevision(rev)) return rev;
  throw new FirnError(
    "fetch-failed",
    `${project.host} knows no branch or tag '${ref}' of '${input.owner}/${input.repo}'`,
  );
}

function explainRefusal(error: HttpError, input: ForgeInput, { host, hasToken }: Project): FirnError {
  const { status, headers, body, retryAt } = error;
  const url = showInput(input);
  const addToken = `add a token to your configuration: access-tokens = ${host}=TOKEN`;
  const isExhausted = headers["x-ratelimit-remaining"] === "0" || /rate limit/i.test(body);
  if (status === 429 || (status === 403 && isExhausted)) {
    const end = new Date(retryAt ?? NaN);
    const until = end.getTime() ? ` until ${end.toISOString().slice(0, 16).replace("T", " ")} UTC` : "";
    return new FirnError(
      "rate-limited",
      `cannot fetch '${url}': the rate limit of ${host} is used up${until}`,
      {
        hint: hasToken ? "try again later" : `try again later, or ${addToken}`,
      },
    );
  }
  if (status === 401 || status === 403) {
    const signOn = /\burl=(\S+)/.exec(headers["x-github-sso"] ?? "")?.[1];
    const checkToken = signOn
      ? `authorize the token for the organization's single sign-on at ${signOn}`
      : `check that the access token for ${host} is still valid`;
    return new FirnError("unauthorized", `cannot fetch '${url}': ${host} refuses access (HTTP ${status})`, {
      hint: hasToken ? checkToken : addToken,
    });
  }
  if (status !== 404 && status !== 422) return error;
  // SourceHut serves no private repository over HTTPS, whatever the token.
  const remedy =
    input.type === "sourcehut"
      ? `write git+ssh://git@${host}/${input.owner}/${input.repo}`
      : !hasToken && addToken;
  return new FirnError("fetch-failed", `cannot fetch '${url}': ${host} has no such repository or revision`, {
    hint: remedy ? `check the spelling; if the repository is private, ${remedy}` : "check the spelling",
  });
}
