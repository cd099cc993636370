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
import { isJsonObject, type JsonObject } from "../../system/text/json.ts";
import { parseJson } from "../../system/text/parse-json.ts";
import { responseText } from "../cached-download.ts";
import { contact } from "./talk-to-server.ts";
import { httpConfigFor } from "./http-config.ts";
import { type Endpoint, findEndpoint, type Link, linkOf } from "./lfs-endpoint.ts";
import { LfsOverSsh } from "./lfs-over-ssh.ts";
import { batchSize, type LargeFile, missingFile, type Pointer } from "./lfs-pointer.ts";
import type { Repository } from "./repository.ts";

interface Login {
  readonly authorization: string;
  /** Has the credential helper keep a password that worked, or forget one that did not. */
  report(verdict: "approve" | "reject"): void;
}

const mediaType = "application/vnd.git-lfs+json";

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
  async *download(pointers: readonly Pointer[]): AsyncIterable<LargeFile> {
    if (pointers.length === 0) return;
    const { ssh } = await this.findEndpoint();
    const overSsh = ssh && (await LfsOverSsh.open(ssh, this.repository.context));
    if (overSsh) return yield* overSsh.download(pointers);
    if (ssh?.refusal) throw ssh.refusal;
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

  private async findEndpoint(): Promise<Endpoint> {
    return (this.endpoint ??= await findEndpoint(this.repository, this.url, this.rev));
  }

  private async open(pointer: Pointer, batch: readonly Pointer[]): Promise<Response> {
    const isOwn = (answer: JsonObject): boolean => answer.oid === pointer.oid;
    if (!this.answers.some(isOwn)) this.answers = await this.ask(batch);
    const { actions, error, authenticated } = this.answers.find(isOwn) ?? {};
    if (isJsonObject(actions) && isJsonObject(actions.download))
      return this.send(download, linkOf(actions.download), { isPresigned: authenticated === true });
    throw missingFile(pointer, isJsonObject(error) ? String(error.message) : undefined);
  }

  private async ask(pointers: readonly Pointer[]): Promise<JsonObject[]> {
    const { href, headers } = await this.findEndpoint();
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

  private async send(how: typeof request, link: Link, options: RequestOptions): Promise<Response> {
    const url = new URL(link.href);
    const { context, headers, ...tls } = httpConfigFor(this.repository, url);
    const attempt = (authorization?: string): Promise<Response> =>
      how(link.href, context, {
        ...options,
        ...tls,
        headers: { ...headers, ...(authorization && { authorization }), ...link.headers },
      });
    if (options.isPresigned || link.headers.authorization) return attempt();
    try {
      return await attempt(this.logins.get(url.origin));
    } catch (error) {
      const login = isUnauthorized(error) && (await this.askGitForLogin(url));
      if (!login) throw error;
      const response = await attempt(login.authorization).catch((again: unknown) => {
        if (isUnauthorized(again)) login.report("reject");
        throw again;
      });
      login.report("approve");
      this.logins.set(url.origin, login.authorization);
      return response;
    }
  }

  /** From the user's credential helper, or else from the user. */
  private async askGitForLogin({ origin }: URL): Promise<Login | undefined> {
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
    if (status !== 0) return undefined;
    const field = (name: string): string =>
      new RegExp(`^${name}=(.*)`, "m").exec(stdout.toString())?.[1] ?? "";
    return {
      authorization: basicAuthorization(field("username"), field("password")),
      report: (verdict) => void this.repository.attempt(["credential", verdict], { input: stdout }),
    };
  }
}

const isUnauthorized = (error: unknown): boolean => error instanceof HttpError && error.status === 401;

/** A refusal says why in JSON, as when a repository has used up its quota. */
function withServersWords(error: unknown): unknown {
  if (!(error instanceof HttpError)) return error;
  const words = /"message"\s*:\s*"((?:[^"\\]|\\.)+)"/.exec(error.body)?.[1];
  return words ? new HttpError(`${error.message}: ${words}`, error, error.hint) : error;
}
