// What went wrong with a transfer, in words, and whether another attempt could help.
import type { ErrorCode } from "../error-codes.ts";
import { errnoOf, FirnError } from "../errors.ts";
import type { Headers } from "./index.ts";

/** A server's refusal. */
export class HttpError extends FirnError {
  constructor(
    attempt: string,
    readonly status: number,
    statusText: string,
    readonly headers: Headers,
    /** The start of the response's body. */
    readonly body: string,
    hint?: string,
  ) {
    super(codeOfStatus(status), `cannot ${attempt}: HTTP error ${status} ${statusText}`.trimEnd(), {
      hint,
      details: { status },
    });
  }
}

function codeOfStatus(status: number): ErrorCode {
  if (status === 401 || status === 407) return "unauthorized";
  return status === 429 ? "rate-limited" : "http-error";
}

/** `timeout` has been waited for already, and `permanent` will happen again. */
type Outlook = "transient" | "timeout" | "permanent";

/** A connection that could not be made, or broke. */
export class NetworkError extends FirnError {
  readonly outlook: Outlook;

  constructor(attempt: string, cause: unknown) {
    const [outlook, reason, hint] = diagnose(cause);
    super("network-error", `cannot ${attempt}: ${reason}`, { hint, cause });
    this.outlook = outlook;
  }
}

type Diagnosis = readonly [Outlook, reason: string, hint?: string];

const checkNetwork = "check the network and the proxy variables, or use --offline";
const broken: Diagnosis = ["transient", "the connection was closed early"];
const noConnection: Diagnosis = ["timeout", "connecting timed out", checkNetwork];
const noRoute: Diagnosis = ["permanent", "the network is unreachable", checkNetwork];
const noAnswer: Diagnosis = ["timeout", "the server did not answer in time"];
const stalled: Diagnosis = ["timeout", "the transfer stalled and timed out"];
const invalidHeader: Diagnosis = [
  "permanent",
  "a header is not valid",
  "check the tokens and passwords in use",
];

const diagnoses: Readonly<Record<string, Diagnosis>> = {
  ECONNREFUSED: ["transient", "the connection was refused", "check that the server is running"],
  ENOTFOUND: ["permanent", "the host name was not found", checkNetwork],
  EAI_AGAIN: ["timeout", "the host name could not be looked up", checkNetwork],
  ENETUNREACH: noRoute,
  EHOSTUNREACH: noRoute,
  ETIMEDOUT: noConnection,
  ECONNRESET: broken,
  EPIPE: broken,
  ERR_INVALID_CHAR: invalidHeader,
  ERR_INVALID_HTTP_TOKEN: invalidHeader,
  FIRN_NO_ANSWER: noAnswer,
  FIRN_STALLED: stalled,
  UND_ERR_CONNECT_TIMEOUT: noConnection,
  UND_ERR_HEADERS_TIMEOUT: noAnswer,
  UND_ERR_BODY_TIMEOUT: stalled,
  UND_ERR_INVALID_ARG: invalidHeader,
  UND_ERR_SOCKET: broken,
  UND_ERR_RES_CONTENT_LENGTH_MISMATCH: broken,
};

function diagnose(error: unknown): Diagnosis {
  const code = errnoOf(error) ?? "";
  const message = error instanceof Error ? error.message : String(error);
  if (/CERT|UNABLE_TO_VERIFY/.test(code) && !code.startsWith("ERR_SSL")) {
    const hint =
      "if the server uses a private authority, name its bundle in ssl-cert-file or NIX_SSL_CERT_FILE";
    return ["permanent", `the server's certificate is not trusted (${message})`, hint];
  }
  if (/^ERR_(O?SSL|TLS)/.test(code)) return ["permanent", `TLS failed (${code})`];
  return diagnoses[code] ?? [message.startsWith("Proxy response (4") ? "permanent" : "transient", message];
}

const firstDelay = 100;
const longestDelay = 60_000;

/**
 * Milliseconds to wait after failure number `count`, or undefined if trying again is no use. A time-out
 * is worth another attempt only if the last one `advanced`.
 */
export function retryDelay(error: unknown, count: number, advanced: boolean): number | undefined {
  const backOff = Math.min(firstDelay * 2 ** (count - 1) * (0.5 + Math.random() / 2), longestDelay);
  if (error instanceof NetworkError) {
    return error.outlook === "transient" || (error.outlook === "timeout" && advanced) ? backOff : undefined;
  }
  if (!(error instanceof HttpError) || !isTransientStatus(error.status)) return undefined;
  const asked = parseRetryAfter(error.headers["retry-after"]);
  // To come back sooner than asked would be rude, and to wait for hours would look like a hang.
  return asked > longestDelay ? undefined : Math.max(asked, backOff);
}

function isTransientStatus(status: number): boolean {
  return status === 408 || status === 429 || (status >= 500 && ![501, 505, 511].includes(status));
}

function parseRetryAfter(value = ""): number {
  return (/^\d+$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.now()) || 0;
}
