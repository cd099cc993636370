// How each code forge is asked for a commit and for its archive.
import type { Headers } from "../../system/http/index.ts";
import { isJsonObject } from "../../system/text/json.ts";
import { parseJson } from "../../system/text/parse-json.ts";
import type { ForgeInput } from "../input.ts";

/** A repository on a forge, with its owner and name encoded for use in a URL. */
export interface Project {
  readonly host: string;
  readonly owner: string;
  readonly repo: string;
  readonly hasToken: boolean;
  /** Those that carry the token. */
  readonly headers: Headers;
}

export interface ForgeApi {
  readonly defaultHost: string;
  authorize(token: string): Headers;
  archiveUrl(project: Project, rev: string): string;
  /** The commit of a branch, a tag or HEAD, if there is one. `get` downloads a document. */
  resolve(project: Project, ref: string, get: (url: string) => Promise<string>): Promise<unknown>;
}

/** GitHub's own hosts have their API on a subdomain, and an Enterprise Server below a path. */
function githubApi({ host, owner, repo }: Project): string {
  const isHosted = host === "github.com" || host.endsWith(".ghe.com");
  return `https://${isHosted ? `api.${host}` : `${host}/api/v3`}/repos/${owner}/${repo}`;
}

const github: ForgeApi = {
  defaultHost: "github.com",
  authorize: (token) => ({ authorization: `token ${token}` }),
  // The public archives do not count against the API's rate limit.
  archiveUrl: (project, rev) =>
    project.host === "github.com" && !project.hasToken
      ? `https://github.com/${project.owner}/${project.repo}/archive/${rev}.tar.gz`
      : `${githubApi(project)}/tarball/${rev}`,
  async resolve(project, ref, get) {
    const url = `${githubApi(project)}/commits/${ref.split("/").map(encodeURIComponent).join("/")}`;
    const commit = parseJson(await get(url), `the answer from '${url}'`);
    return isJsonObject(commit) && commit.sha;
  },
};

function gitlabApi({ host, owner, repo }: Project): string {
  return `https://${host}/api/v4/projects/${owner}%2F${repo}/repository`;
}

const gitlab: ForgeApi = {
  defaultHost: "gitlab.com",
  // As in Nix, a kind other than these two is the name of a header, such as Job-Token.
  authorize(token) {
    const [, kind = "PAT", secret = token] = /^([\w-]+):(.*)$/s.exec(token) ?? [];
    if (kind === "OAuth2") return { authorization: `Bearer ${secret}` };
    return { [kind === "PAT" ? "private-token" : kind.toLowerCase()]: secret };
  },
  archiveUrl: (project, rev) => `${gitlabApi(project)}/archive.tar.gz?sha=${rev}`,
  async resolve(project, ref, get) {
    // Nix lists the commits. A CI job's token may not, but it may ask for one.
    const commits = project.headers["job-token"] ? "commits/" : "commits?ref_name=";
    const url = `${gitlabApi(project)}/${commits}${encodeURIComponent(ref)}`;
    const [commit] = [parseJson(await get(url), `the answer from '${url}'`)].flat();
    return isJsonObject(commit) && commit.id;
  },
};

const sourcehut: ForgeApi = {
  defaultHost: "git.sr.ht",
  authorize: (token) => ({ authorization: `Bearer ${token}` }),
  archiveUrl: ({ host, owner, repo }, rev) => `https://${host}/${owner}/${repo}/archive/${rev}.tar.gz`,
  async resolve({ host, owner, repo }, ref, get) {
    const base = `https://${host}/${owner}/${repo}`;
    const names =
      ref === "HEAD"
        ? [(await get(`${base}/HEAD`)).replace("ref:", "").trim()]
        : [`refs/heads/${ref}`, `refs/tags/${ref}`];
    const refs = (await get(`${base}/info/refs`)).split("\n").map((line) => line.trim().split(/\s+/));
    // For an annotated tag, this is the tag's own hash and not its commit's. That is what Nix locks.
    return refs.find(([, name = ""]) => names.includes(name))?.[0];
  },
};

export const forgeApis: Readonly<Record<ForgeInput["type"], ForgeApi>> = { github, gitlab, sourcehut };
