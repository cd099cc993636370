// What HTTP/1.1 and HTTP/2 have in common.
import type { IncomingHttpHeaders } from "node:http";
import type { Readable, Writable } from "node:stream";
import type { Headers, Method } from "../types.ts";

/** curl's limit on the headers of an answer. Node's own is 16 KiB, which a content security policy can pass. */
export const maxHeaderSize = 300 * 1024;

export interface RequestHead {
  readonly method: Method;
  readonly host: string;
  /** The path and query, or the whole URL for a proxy. */
  readonly target: string;
  readonly headers: Headers;
}

export interface Listener {
  answer(status: number, headers: IncomingHttpHeaders, body: Readable): void;
  /** The request failed, or its answer is not whole. */
  fail(error: Error): void;
}

export interface Call {
  /** Takes the request's body, and closes when the connection has room for another request. */
  readonly request: Writable;
  cancel(): void;
}

export interface Protocol {
  /** How many requests the connection can carry at once; 0 when it is ending. */
  capacity(): number;
  start(head: RequestHead, listener: Listener): Call;
  /** Ends the connection, which has no request under way. */
  close(): void;
}
