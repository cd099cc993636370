// Transfers over HTTP and FTP that survive networks as they are, and `s3://` and `file://` URLs in the same shape.
import type { Context } from "../context.ts";
import { FirnError } from "../errors.ts";
import { reportBytes } from "../streams.ts";
import { ExactUrl } from "./exact-url.ts";
import { HttpError } from "./failures.ts";
import { readFileUrl } from "./file-url.ts";
import type { RequestOptions, Response } from "./types.ts";
import { isTransferable, showUrl } from "./urls.ts";

export { HttpError, NetworkError } from "./failures.ts";
export type { Headers, RequestOptions, Response, Upload, Version } from "./types.ts";
export { isLoopback, showUrl } from "./urls.ts";

/** Sends a request, with redirects and retries. A status that does not mean success is an `HttpError`. */
export async function request(
  address: string,
  context: Context,
  options: RequestOptions = {},
): Promise<Response> {
  const url = ExactUrl.resolve(address);
  if (url && isTransferable(url)) return (await import("./transfer.ts")).transfer(url, context, options);
  if (url?.protocol === "s3:") return (await import("./s3/request.ts")).requestObject(url, context, options);
  if (url?.protocol === "file:") return readFileUrl(url, options);
  const fault = url ? `has the unsupported scheme '${url.protocol.slice(0, -1)}'` : "is not a URL";
  throw new FirnError("fetch-failed", `'${showUrl(address)}' ${fault}`, {
    hint: "a URL starts with https://, http://, ftp://, s3:// or file://",
  });
}

/** A GET whose body is shown to the user as a download. */
export async function download(
  address: string,
  context: Context,
  options: RequestOptions = {},
): Promise<Response> {
  const progress = context.events.start({ kind: "download", url: showUrl(address) });
  const response = await request(address, context, options).catch((error: unknown) => {
    progress.stop(false);
    throw error;
  });
  if (response.notModified) {
    progress.stop(true);
    return response;
  }
  const discard = (): void => {
    response.discard();
    progress.stop(true);
  };
  return { ...response, body: reportBytes(response.body, () => progress, response.size), discard };
}

/** Whether a request failed because there is no such file. */
export function isNotFound(error: unknown): boolean {
  if (error instanceof HttpError) return error.status === 404 || error.status === 410;
  return error instanceof FirnError && error.code === "file-not-found";
}
