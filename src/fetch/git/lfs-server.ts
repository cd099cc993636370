// Speaks the batch API of Git LFS, and logs in as git would.
import { FirnError } from "../../system/errors.ts";
import {
  download,
  HttpError,
  request,
  type RequestOptions,
  type Response,
  showUrl,
} from "../../system/http/index.ts";
import { basicAuthorization } from "../../system/http/urls.ts";
import type { ByteStream } from "../../system/text/bytes.ts";
import { isJsonObject, type JsonObject } from "../../system/text/json.ts";
import { parseJson } from "../../system/text/parse-json.ts";
import { responseText } from "../cached-download.ts";
import { contact } from "./talk-to-server.ts";
import { httpConfigFor } from "./http-config.ts";
import { type Endpoint, findEndpoint, type Link, linkOf } from "./lfs-endpoint.ts";
import type { Repository } from "./repository.ts";

export interface Pointer {
  /** A path that has it, for messages. */
  readonly file: string;
  readonly oid: string;
  readonly size: number;
}

const mediaType = "application/vnd.git-lfs+json";
/** What git-lfs asks for at once, and GitHub's limit. */
const batchSize = 100;

export class LfsServer {
  private endpoint?: Endpoint;
  /** What the server has said of the files of the last batch. */
  private answers: JsonObject[] = [];
  /** The Authorization header for each origin that has asked for one. */
  private readonly logins = new Map<string, string>();

  /** `url` is where the repository came from. */
  constructor(
    private readonly repository: Repository,
    private readonly url: string,
    private readonly rev: string,
  ) {}

  /** Each body must be read before the next is asked for. */
  async *download(pointers: readonly Pointer[]): AsyncIterable<{ pointer: Pointer; body: ByteStream }> {
    for (const [index, pointer] of pointers.entries()) {
      const open = (): Promise<Response> => this.open(pointer, pointers.slice(index, index + batchSize));
      const { body } = await open()
        .catch((error: unknown) => {
          if (index === 0 || !(error instanceof HttpError) || ![400, 401, 403].includes(error.status))
            throw error;
          // The link, or the ticket from SSH, may have expired while the earlier files came.
          [this.endpoint, this.answers] = [undefined, []];
          return open();
        })
        .catch((error: unknown) => Promise.reject(withServersWords(error)));
      yield { pointer, body };
    }
  }

  private async open({ oid, file }: Pointer, batch: readonly Pointer[]): Promise<Response> {
    const isOwn = (answer: JsonObject): boolean => answer.oid === oid;
    if (!this.answers.some(isOwn)) this.answers = await this.ask(batch);
    const { actions, error, authenticated } = this.answers.find(isOwn) ?? {};
    if (isJsonObject(actions) && isJsonObject(actions.download))
      return this.send(download, linkOf(actions.download), {}, authenticated === true);
    const reason = isJsonObject(error) ? String(error.message) : "the server does not have it";
    throw new FirnError("fetch-failed", `cannot fetch the Git LFS file '${file}': ${reason}`, {
      hint: "check that it was pushed, with 'git lfs push --all'",
    });
  }

  private async ask(pointers: readonly Pointer[]): Promise<JsonObject[]> {
    const { href, headers } = (this.endpoint ??= await findEndpoint(this.repository, this.url, this.rev));
    const link = {
      href: `${href.replace(/\/$/, "")}/objects/batch`,
      headers: { ...headers, accept: mediaType, "content-type": mediaType },
    };
    const objects = pointers.map(({ oid, size }) => ({ oid, size }));
    const body = Buffer.from(JSON.stringify({ operation: "download", transfers: ["basic"], objects }));
    const response = await this.send(request, link, { method: "POST", body });
    const source = `the answer of '${showUrl(link.href)}'`;
    const answer = parseJson(await responseText(response), source, "fetch-failed");
    if (isJsonObject(answer) && Array.isArray(answer.objects)) return answer.objects.filter(isJsonObject);
    throw new FirnError("fetch-failed", `${source} lists no Git LFS files`);
  }

  /** A link that `isSigned` gets no login, since a bucket refuses a request that has both. */
  private async send(
    how: typeof request,
    link: Link,
    options: RequestOptions,
    isSigned = false,
  ): Promise<Response> {
    const url = new URL(link.href);
    const { context, headers, identity } = httpConfigFor(this.repository, url);
    const attempt = (authorization?: string): Promise<Response> =>
      how(link.href, context, {
        ...options,
        identity,
        headers: { ...headers, ...(authorization && { authorization }), ...link.headers },
      });
    if (isSigned || link.headers.authorization) return attempt();
    try {
      return await attempt(this.logins.get(url.origin));
    } catch (error) {
      const login = error instanceof HttpError && error.status === 401 && (await this.askGitForLogin(url));
      if (!login) throw error;
      this.logins.set(url.origin, login);
      return attempt(login);
    }
  }

  /** From the user's credential helper, or else from the user. */
  private async askGitForLogin({ origin }: URL): Promise<string | undefined> {
    const { remote, href } = this.endpoint!;
    const known = [remote, href].find(
      (address) => URL.canParse(address) && new URL(address).origin === origin,
    );
    const address = new URL(known ?? origin).href;
    const { status, stdout } = await contact(
      this.repository,
      showUrl(address),
      ["credential", "fill"],
      `url=${address}\n`,
    );
    const field = (name: string): string =>
      new RegExp(`^${name}=(.*)`, "m").exec(stdout.toString())?.[1] ?? "";
    return status === 0 ? basicAuthorization(field("username"), field("password")) : undefined;
  }
}

/** A refusal says why in JSON, as when a repository has used up its quota. */
function withServersWords(error: unknown): unknown {
  if (!(error instanceof HttpError)) return error;
  const words = /"message"\s*:\s*"((?:[^"\\]|\\.)+)"/.exec(error.body)?.[1];
  return words ? new HttpError(`${error.message}: ${words}`, error, error.hint) : error;
}
