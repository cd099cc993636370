// While a collector runs, other processes tell it of their new roots: a path a line, each answered by "1".
import { once } from "node:events";
import { chmodSync, rmSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import { dirname } from "node:path";
import { createInterface } from "node:readline";
import { makeFolder } from "../../system/files/make-folder.ts";
import { addressOf, connectTo } from "../../system/process/socket-address.ts";

/** True once the collector has accepted every path. False if it is not there, or not yet. */
export async function announceRoots(
  socketFile: string,
  paths: readonly string[],
  signal: AbortSignal,
): Promise<boolean> {
  try {
    const socket = connectTo(socketFile, signal);
    socket.write(paths.map((path) => `${path}\n`).join(""));
    let unanswered = paths.length;
    for await (const answers of socket as AsyncIterable<Buffer>) {
      if ((unanswered -= answers.length) <= 0) return true;
    }
  } catch {
    signal.throwIfAborted();
  }
  return false;
}

/** Listens for roots. A client goes on once `accept` has settled. */
export async function serveRoots(
  socketFile: string,
  accept: (path: string) => Promise<void>,
): Promise<{ close(): void }> {
  makeFolder(dirname(socketFile), { shared: true });
  rmSync(socketFile, { force: true });
  const clients = new Set<Socket>();
  const server = createServer((client) => {
    clients.add(client);
    // A client that loses its connection tries again.
    answer(client, accept)
      .catch(() => client.destroy())
      .finally(() => clients.delete(client));
  });
  const address = addressOf(socketFile);
  try {
    await once(server.listen(address.path), "listening");
    chmodSync(socketFile, 0o666);
  } catch (error) {
    server.close();
    address.release();
    throw error;
  }
  return {
    close() {
      for (const client of clients) client.destroy();
      server.close();
      address.release();
    },
  };
}

async function answer(client: Socket, accept: (path: string) => Promise<void>): Promise<void> {
  client.on("error", () => client.destroy());
  for await (const line of createInterface(client)) {
    await accept(line);
    client.write("1");
  }
}
