import { stat } from "node:fs/promises";
import { FirnError, toFirnError } from "../errors.ts";
import { percentDecode } from "../text/percent-encoding.ts";
import { streamFile } from "../streams.ts";
import type { RequestOptions, Response } from "./types.ts";

/** Answers a request for a `file://` URL. */
export async function readFileUrl(url: URL, { method = "GET" }: RequestOptions): Promise<Response> {
  if (method !== "GET" && method !== "HEAD") {
    throw new FirnError("unsupported", `uploading to '${url}' is not supported`);
  }
  if (url.host !== "") {
    throw new FirnError("fetch-failed", `the file URL '${url}' names the host '${url.host}'`, {
      hint: "an absolute path has three slashes, as in file:///srv/file",
    });
  }
  const path = percentDecode(url.pathname);
  const { size } = await stat(path).catch((error: unknown) => {
    throw toFirnError(error, `read '${path}'`);
  });
  return { url: url.href, headers: {}, notModified: false, size, body: streamFile(path), discard() {} };
}
