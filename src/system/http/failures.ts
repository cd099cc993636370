// What went wrong with a transfer, in words, and whether another attempt could help.
import type { ErrorCode } from "../error-codes.ts";
import { errnoOf, FirnError } from "../errors.ts";
import type { Headers, Refusal } from "./types.ts";

/** A server's refusal. */
export class HttpError extends FirnError implements Refusal {
  readonly status: number;
  readonly headers: Headers;
  readonly body: string;
  private readonly time = Date.now();

  constructor(message: string, { status, headers, body }: Refusal, hint?: string) {
    super(codeOfStatus(status), message, { hint, details: { status } });
    [this.status, this.headers, this.body] = [status, headers, body];
  }

  /** Whether the same request may well succeed a little later. */
  get isTransient(): boolean {
    // GitHub also tells of a rate limit with the status 403.
    const isLimited = this.status === 403 && this.retryAt !== undefined;
    return isLimited || isTransientStatus(this.status) || isTransientInS3(this.body);
  }

  /** When the server wants to be asked again, if it says. GitHub may leave that to its rate limit's rules. */
  get retryAt(): number | undefined {
    const {
      "retry-after": after = "",
      "x-ratelimit-remaining": left,
      "x-ratelimit-reset": reset,
    } = this.headers;
    if (/^\d+$/.test(after)) return this.time + Number(after) * 1000;
    const told = Date.parse(after) || (left === "0" && Number(reset) * 1000);
    return told || (/secondary rate limit/i.test(this.body) ? this.time + 60_000 : undefined);
  }
}

function codeOfStatus(status: number): ErrorCode {
  if (status === 401 || status === 407) return "unauthorized";
  return status === 429 ? "rate-limited" : "http-error";
}

/** A 202 is a server that is still at work, or a firewall's challenge. */
function isTransientStatus(status: number): boolean {
  return [202, 408, 429].includes(status) || (status >= 500 && ![501, 505, 511].includes(status));
}

/** S3 reports some passing troubles under the statuses 200, 400, 403 and 409. */
function isTransientInS3(body: string): boolean {
  return /<Error[^]*<Code>(IncompleteBody|Internal\w+|OperationAborted|Request(Expired|Throttled|Timeout|TimeTooSkewed)|ServiceUnavailable|SlowDown|Throttl\w+)</.test(
    body,
  );
}

/** Another attempt after a `timeout` may cost as long again, and `permanent` will happen again. */
type Outlook = "transient" | "timeout" | "permanent";
type Stage = "route" | "answer";

/** A connection that could not be made, or broke. */
export class NetworkError extends FirnError {
  readonly outlook: Outlook;
  /** `route`: no way led to the server. `answer`: it took the connection, and then said nothing. */
  readonly stage?: Stage;

  constructor(attempt: string, cause: unknown) {
    const [outlook, reason, hint, stage] = diagnose(cause);
    super("network-error", `cannot ${attempt}: ${reason}`, { hint, cause });
    this.outlook = outlook;
    this.stage = stage;
  }
}

/** A failure of a socket, in the form that Node gives its own. */
export function fault(code: "ECONNRESET" | "ETIMEDOUT" | "FIRN_NO_ANSWER" | "FIRN_STALLED"): Error {
  return Object.assign(new Error(code), { code });
}

/** A proxy could not be reached, or would not lead on to the server. */
export class ProxyFault extends Error {
  constructor(
    readonly proxy: string,
    cause: unknown,
  ) {
    super(proxy, { cause });
  }
}

/** Whether the other end has ended a connection or a stream before its time. */
export function isDropped(error: unknown): boolean {
  return !(error instanceof FirnError) && diagnose(error) === dropped;
}

/** Whether an HTTP/2 server has said that it did nothing with a request. */
export function isRefusedStream(error: unknown): boolean {
  return error instanceof Error && error.message.endsWith("NGHTTP2_REFUSED_STREAM");
}

type Diagnosis = readonly [Outlook, reason: string, hint?: string, stage?: Stage];

const checkNetwork = "check the network and the proxy variables, or use --offline";
export const proxyLoginHint =
  "put the proxy's login in its URL, as in http://USER:PASSWORD@HOST:PORT, with any symbols percent-encoded";
const dropped: Diagnosis = ["transient", "the connection was closed early"];
const noRoute: Diagnosis = ["transient", "the network is unreachable", checkNetwork, "route"];
const invalidHeader: Diagnosis = [
  "permanent",
  "a header is not valid",
  "check the tokens and passwords in use",
];

const diagnoses: Readonly<Record<string, Diagnosis>> = {
  ECONNREFUSED: ["transient", "the connection was refused", "check that the server is running"],
  ENOTFOUND: ["transient", "the host name was not found", checkNetwork, "route"],
  EAI_AGAIN: ["transient", "the host name could not be looked up", checkNetwork, "route"],
  EADDRNOTAVAIL: noRoute,
  ENETUNREACH: noRoute,
  EHOSTUNREACH: noRoute,
  ETIMEDOUT: ["timeout", "connecting timed out", checkNetwork],
  ECONNRESET: dropped,
  EPIPE: dropped,
  ERR_STREAM_PREMATURE_CLOSE: dropped,
  ERR_INVALID_CHAR: invalidHeader,
  ERR_INVALID_HTTP_TOKEN: invalidHeader,
  ERR_SSL_WRONG_VERSION_NUMBER: ["permanent", "it does not speak TLS", "check the scheme and the port"],
  HPE_HEADER_OVERFLOW: ["permanent", "the answer's headers are larger than 300 KiB"],
  FIRN_NO_ANSWER: ["timeout", "the server did not answer in time", undefined, "answer"],
  FIRN_STALLED: ["timeout", "the transfer stalled and timed out", undefined, "answer"],
};

function diagnose(error: unknown): Diagnosis {
  if (error instanceof ProxyFault) return diagnoseProxy(error);
  const code = errnoOf(error) ?? "";
  const message = error instanceof Error ? error.message : String(error);
  if (code.startsWith("ERR_HTTP2")) return dropped;
  if (/CERT|UNABLE_TO_VERIFY/.test(code) && !code.startsWith("ERR_SSL"))
    return ["permanent", `its certificate is not trusted (${message.trim()})`, certificateHint(code)];
  if (diagnoses[code]) return diagnoses[code];
  return /^ERR_(O?SSL|TLS)/.test(code) ? ["permanent", `TLS failed (${code})`] : ["transient", message];
}

function certificateHint(code: string): string {
  if (code === "CERT_HAS_EXPIRED" || code === "CERT_NOT_YET_VALID") return "check this machine's clock";
  if (code === "ERR_TLS_CERT_ALTNAME_INVALID")
    return "a captive portal may want you to sign in; if not, check the host's name";
  return "add the private authority to the system's certificates, or name its bundle in ssl-cert-file or NIX_SSL_CERT_FILE";
}

function diagnoseProxy({ proxy, cause }: ProxyFault): Diagnosis {
  const { status, message } = cause as Error & { status?: number };
  const failed = (reason: string): string => `${proxy} failed: ${reason}`;
  if (status === 407 || /socks.*authentication/i.test(message))
    return ["permanent", failed(message), proxyLoginHint];
  if (status) return [isTransientStatus(status) ? "transient" : "permanent", failed(message), checkNetwork];
  const [outlook, reason, hint = checkNetwork, stage] = diagnose(cause);
  return [outlook, failed(reason), hint, stage];
}
