// The other end of `ssh-ng://`: the greeting, and the turn of a request, its notices and its answer.
import {
  features,
  greetings,
  type Notice,
  operations,
  versions,
  writeNotice,
} from "../formats/protocol/daemon.ts";
import type { Store } from "../store/store.ts";
import type { Context } from "../system/context.ts";
import { hasCode, toFirnError } from "../system/errors.ts";
import { Events } from "../system/events.ts";
import { nixVersion } from "../system/installation.ts";
import { requestsOf } from "./daemon-requests/index.ts";
import type { Agreement } from "./daemon-requests/request.ts";
import { noticeOf } from "./log-messages.ts";
import { type Client, errorText, Session } from "./session.ts";

const major = 1 << 8;

/** Answers until the client closes the connection. `openStore` gets a context whose events go to the client. */
export async function serveDaemon(
  client: Client,
  outer: Context,
  openStore: (context: Context) => Promise<Store>,
): Promise<void> {
  /** A notice may be sent only while the client waits for the work. */
  let notify: ((notice: Notice) => void) | undefined;
  const events = new Events((event) => {
    const notice = notify && noticeOf(event);
    if (notice) notify?.(notice);
  });
  const context = { ...outer, events, confirm: undefined };
  const store = await openStore(context);
  const session = new Session(client, store, context);
  const send = (notice: Notice): void => session.send(writeNotice(session.message(), notice));
  const sendUnlessGone = (notice: Notice): void => {
    try {
      send(notice);
    } catch {
      session.hangUp();
    }
  };

  try {
    const requests = requestsOf(session, await greet(session));
    send({ kind: "done" });
    for (;;) {
      // Until a request has been read whole, a failure leaves the two ends out of step.
      let isInStep = false;
      let answer;
      try {
        const operation = await session.nextRequest(operations);
        if (!operation) return;
        const work = await requests[operation]();
        [isInStep, notify] = [true, sendUnlessGone];
        answer = await work();
      } catch (thrown) {
        const error = toFirnError(thrown);
        sendUnlessGone({ kind: "failed", text: errorText(error), code: error.code });
        if (!isInStep || context.signal.aborted || hasCode(error, "protocol-error")) throw thrown;
        continue;
      } finally {
        notify = undefined;
      }
      send({ kind: "done" });
      if (answer) await session.sendAll("take" in answer ? [answer.take()] : answer);
    }
  } finally {
    await store.close();
  }
}

async function greet(session: Session): Promise<Agreement> {
  const { reader, store } = session;
  if ((await reader.number()) !== greetings.client) throw reader.malformed("is not one for a Nix daemon");
  session.send(
    session
      .message()
      .number(greetings.daemon)
      .number(major | versions.newest),
  );
  const theirs = await reader.number();
  if (theirs < (major | versions.oldest)) throw reader.malformed("is from a Nix older than 2.8");
  const minor = Math.min(theirs - major, versions.newest);

  const offered = minor >= versions.withFeatures ? await reader.strings() : undefined;
  if (offered) session.send(session.message().strings(Object.values(features).sort()));
  // Two requests that no daemon heeds any more: CPU affinity, and reserving space.
  if (await reader.boolean()) await reader.number();
  await reader.number();

  const hello = session.message().string(nixVersion);
  // The client is the user that this process runs as. Only a daemon behind this one may trust it less.
  if (minor >= versions.withTrust) hello.number((await store.describe?.())?.trusted === false ? 2 : 1);
  session.send(hello);
  const has = (feature: keyof typeof features): boolean => offered?.includes(features[feature]) ?? false;
  return { has, resultLayout: { cpuTimes: minor >= versions.withCpuTimes, plainOutputs: has("buildTrace") } };
}
