// A connection to whichever of a host's addresses answers first, as in RFC 8305. Node's own autoSelectFamily
// gives an address up when it starts on the next, and so fails on any link that is slower than that.
import { type LookupAddress, promises as dns } from "node:dns";
import { once } from "node:events";
import { connect, isIP, type Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { remember } from "../../concurrency.ts";

export interface Endpoint {
  /** A name or an address, without brackets. */
  readonly host: string;
  readonly port: number;
}

const headStartMs = 250;
/** Probes keep a router from forgetting a connection while a server prepares its answer. */
const tcpOptions = {
  noDelay: true,
  keepAlive: true,
  keepAliveInitialDelay: 30_000,
  highWaterMark: 512 * 1024,
};

/** The signal destroys the socket, even once it is connected. */
export async function connectTcp({ host, port }: Endpoint, signal: AbortSignal): Promise<Socket> {
  const sockets: Socket[] = [];
  const attempts: Promise<Socket>[] = [];
  let winner: Socket | undefined;
  for (const { address } of alternateFamilies(await addressesOf(host))) {
    signal.throwIfAborted();
    const socket = connect({ host: address, port, signal, ...tcpOptions }).on("error", () => {});
    sockets.push(socket);
    attempts.push(once(socket, "connect").then(() => (winner ??= socket)));
    const turn = [Promise.any(attempts), attempts.at(-1), sleep(headStartMs, undefined, { ref: false })];
    await Promise.race(turn).catch(() => {});
    if (winner) break;
  }
  try {
    return await Promise.any(attempts);
  } catch (error) {
    // A family that this machine has no route for says the least about the server.
    const errors = (error as AggregateError).errors as NodeJS.ErrnoException[];
    throw errors.find(({ code }) => code === "ECONNREFUSED" || code === "ETIMEDOUT") ?? errors[0];
  } finally {
    for (const socket of sockets) if (socket !== winner) socket.destroy();
  }
}

const lookUps = new Map<string, Promise<LookupAddress[]>>();

/** Connections that start together share one look-up, since Node makes only two at a time. */
export async function addressesOf(host: string): Promise<LookupAddress[]> {
  if (isIP(host)) return [{ address: host, family: isIP(host) }];
  // RFC 6761 keeps these names for loopback, whatever the resolver knows.
  const name = host.endsWith(".localhost") ? "localhost" : host;
  return remember(lookUps, name, () => dns.lookup(name, { all: true }).finally(() => lookUps.delete(name)));
}

function alternateFamilies(addresses: readonly LookupAddress[]): LookupAddress[] {
  const preferred = addresses.filter(({ family }) => family === addresses[0]!.family);
  const others = addresses.filter((address) => !preferred.includes(address));
  return addresses.flatMap((_, index) => [preferred[index] ?? [], others[index] ?? []].flat());
}
