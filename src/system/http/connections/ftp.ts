// A download over FTP, in the shape of an HTTP reply, so that it is repeated and checked as any other.
import type { Socket } from "node:net";
import { PassThrough } from "node:stream";
import { setImmediate } from "node:timers/promises";
import { Client, FTPError, type FTPResponse } from "basic-ftp";
import type { ErrorCode } from "../../error-codes.ts";
import { FirnError } from "../../errors.ts";
import { peekBytes } from "../../streams.ts";
import { unescapeBytes } from "../exact-url.ts";
import { fault } from "../failures.ts";
import type { Message, Reply } from "./round-trip.ts";
import { openSocket, type Route } from "./sockets.ts";

/** With 332, a server wants an account as well as the login, and a URL cannot give one. */
const errorCodes: Readonly<Record<number, ErrorCode>> = {
  332: "unauthorized",
  530: "unauthorized",
  550: "file-not-found",
};

/** `attempt` is for errors. The login is that of the message's Authorization header. */
export async function sendOverFtp(route: Route, message: Message, attempt: string): Promise<Reply> {
  const { method, target, headers, signal, stallTimeout } = message;
  if (method !== "GET") throw new FirnError("unsupported", `cannot ${attempt}: FTP is only for downloads`);
  const { folders, file } = parseTarget(target, attempt);
  const login = Buffer.from(headers.authorization?.replace(/^Basic /, "") ?? "", "base64").toString("latin1");
  const [user = "anonymous", password = "ftp@example.com"] = login ? login.split(/:(.*)/s) : [];
  if (/[\r\n\0]/.test([...folders, file, login].join()))
    throw new FirnError("fetch-failed", `cannot ${attempt}: its path or its login has a control character`);

  const client = new Client(stallTimeout * 1000);
  // A name is bytes, which need not be UTF-8.
  client.ftp.encoding = "latin1";
  const discard = (): void => {
    signal.removeEventListener("abort", discard);
    client.close();
  };
  signal.addEventListener("abort", discard);
  const fail = (error: unknown): never => {
    discard();
    throw translate(error, attempt);
  };

  async function* read(size: number): AsyncGenerator<Uint8Array> {
    const sink = new PassThrough();
    const done = client.downloadTo(sink, file);
    done.catch(() => {});
    let received = 0;
    try {
      for await (const chunk of sink as AsyncIterable<Buffer>) {
        received += chunk.length;
        yield chunk;
      }
      await done;
      if (received < size) throw fault("ECONNRESET");
    } catch (error) {
      await done.catch(fail);
      fail(error);
    } finally {
      discard();
    }
  }

  const start = async (): Promise<Reply> => {
    // The library's own connections would know no proxy, and no other address of the host.
    client.ftp.socket = await openSocket(route, [], signal);
    client.prepareTransfer = async () => {
      const { port, answer } = await askForPort(client);
      client.ftp.dataSocket = await openDataSocket(route, client.ftp.socket, port, signal);
      return answer;
    };
    await awaitGreeting(client);
    await client.login(user, password);
    for (const folder of folders) await client.send(`CWD ${folder}`);
    await client.send("TYPE I");
    const size = /^213 (\d+)/.exec((await client.sendIgnoringError(`SIZE ${file}`)).message)?.[1];
    const { stream } = await peekBytes(read(Number(size ?? 0)), 1);
    return { status: 200, headers: size ? { "content-length": size } : {}, body: stream, discard };
  };
  return start().catch(fail);
}

/**
 * By RFC 1738, the folders are entered one at a time, starting from that of the login. As in curl, a second slash
 * at the start means the root.
 */
function parseTarget(target: string, attempt: string): { folders: string[]; file: string } {
  const [, path = "", type = "i"] = /^\/?(.*?)(?:;type=([aid]))?(?:\?.*)?$/i.exec(target)!;
  const folders = path.replace(/^\//, "%2F/").split("/").map(unescapeBytes);
  const file = folders.pop();
  if (file && type.toLowerCase() === "i") return { folders: folders.filter(Boolean), file };
  throw new FirnError("unsupported", `cannot ${attempt}: FTP is only for files, in binary mode`);
}

/** The server speaks first. A busy one says 120, and greets once it is ready. */
function awaitGreeting(client: Client): Promise<FTPResponse> {
  return client.ftp.handle(undefined, (answer, task) => {
    if (answer instanceof Error) task.reject(answer);
    else if (answer.code >= 200) task.resolve(answer);
  });
}

/** As in curl, the address in the answer to PASV is ignored. A server behind a router tells its private one. */
async function askForPort(client: Client): Promise<{ port: number; answer: FTPResponse }> {
  const extended = await client.sendIgnoringError("EPSV");
  const answer = extended.code === 229 ? extended : await client.send("PASV");
  const [, whole, high, low] = /\(\D{3}(\d+)\D\)|(?:\d+,){4}(\d+),(\d+)/.exec(answer.message) ?? [];
  return { port: Number(whole ?? Number(high) * 256 + Number(low)), answer };
}

async function openDataSocket(
  route: Route,
  control: Socket,
  port: number,
  signal: AbortSignal,
): Promise<Socket> {
  // Another address of the same name may be another machine.
  const host = route.proxy ? route.host : control.remoteAddress!;
  const socket = await openSocket({ ...route, host, port }, [], signal);
  // The SOCKS library lets a socket flow a turn later, which would lose what comes before the server's go-ahead.
  await setImmediate();
  return socket.pause();
}

/** By RFC 959, a code from 400 to 499 is a passing refusal. It stays as it is, and so is tried again. */
function translate(error: unknown, attempt: string): unknown {
  if (error instanceof Error && error.message.startsWith("Timeout")) return fault("FIRN_STALLED");
  if (!(error instanceof FTPError)) return error;
  const words = `FTP error ${Buffer.from(error.message, "latin1").toString().split("\n").at(-1)}`;
  if (error.code >= 400 && error.code < 500) return new Error(words);
  return new FirnError(errorCodes[error.code] ?? "fetch-failed", `cannot ${attempt}: ${words}`);
}
