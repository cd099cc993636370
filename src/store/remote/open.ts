// Remote stores connect at their first request.
import { join } from "node:path";
import type { Context } from "../../system/context.ts";
import { percentDecode } from "../../system/text/percent-encoding.ts";
import { connectTo } from "../../system/process/socket-address.ts";
import { layoutOf } from "../local/layout.ts";
import type { Store } from "../store.ts";
import { printStoreUri, storeDirectoryOf, type StoreUri } from "../uri.ts";
import { PeerStream, type Peer } from "./peer-stream.ts";
import { DaemonConnection } from "./daemon-connection.ts";
import { sendOptions } from "./daemon-options.ts";
import { DaemonStore } from "./daemon-store.ts";
import { Pool } from "./pool.ts";
import { ServeConnection } from "./serve-connection.ts";
import { ServeStore } from "./serve-store.ts";
import { SshHost } from "./ssh.ts";
import { withTerminal } from "../../system/process/terminal-turns.ts";

/** `daemon` and `unix://PATH`. */
export function openDaemonStore(uri: StoreUri, context: Context): Store {
  const peer = peerOf(uri, context);
  const layout = layoutOf({ ...uri, location: "" }, context);
  const socket =
    percentDecode(uri.location) ||
    context.env.NIX_DAEMON_SOCKET_PATH ||
    join(layout.state, "daemon-socket/socket");
  const dial = (): PeerStream => PeerStream.overSocket(peer, connectTo(socket), socket);
  const greet = async (stream: PeerStream): Promise<DaemonConnection> => {
    const connection = await new DaemonConnection(stream, peer, context.events).greet();
    await sendOptions(connection, context);
    return connection;
  };
  return new DaemonStore(peer, new Pool({ dial, greet }, context.signal), context, layout);
}

/** `ssh://` and `ssh-ng://`. The other machine builds under its own settings. */
export function openSshStore(uri: StoreUri, context: Context): Store {
  const peer = peerOf(uri, context);
  const host = new SshHost(uri, peer, context);
  const tryAnother = (stream: PeerStream): boolean => host.tryFirn(stream);
  const hangUp = (): void => host.close();
  // With nobody to answer, ssh is told not to ask.
  const logIn = <T>(greet: () => Promise<T>): Promise<T> =>
    context.confirm ? withTerminal(`connecting to '${peer.uri}'`, context, greet) : greet();
  if (uri.scheme === "ssh") {
    const dial = (): PeerStream => host.start("nix-store", ["--serve", "--write"]);
    const greet = (stream: PeerStream): Promise<ServeConnection> =>
      logIn(() => new ServeConnection(stream, peer).greet());
    return new ServeStore(peer, new Pool({ dial, greet, tryAnother, hangUp }, context.signal), context);
  }
  const dial = (): PeerStream => host.start("nix-daemon", ["--stdio"]);
  const greet = (stream: PeerStream): Promise<DaemonConnection> =>
    logIn(() => new DaemonConnection(stream, peer, context.events).greet());
  return new DaemonStore(peer, new Pool({ dial, greet, tryAnother, hangUp }, context.signal), context);
}

/** Messages name a store without its parameters, which can be long. */
function peerOf(uri: StoreUri, context: Context): Peer {
  return { uri: printStoreUri({ ...uri, parameters: new Map() }), directory: storeDirectoryOf(uri, context) };
}
