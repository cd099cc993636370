// Each operation of the daemon's protocol reads its arguments, does its work, and answers.
import type { features, Operation } from "../../formats/protocol/daemon.ts";
import type { MessageWriter, ResultLayout } from "../../formats/protocol/messages.ts";
import type { StorePath } from "../../formats/store-path.ts";
import type { ByteStream } from "../../system/text/bytes.ts";
import type { Session } from "../session.ts";

/** What the two ends agreed on in their greeting. */
export interface Agreement {
  has(feature: keyof typeof features): boolean;
  readonly resultLayout: ResultLayout;
}

/** Reads a request's arguments, and gives its work. That gives the answer, if there is one. */
export type Request = () => Promise<() => Promise<MessageWriter | ByteStream | void>>;

export type Requests = Record<Operation, Request>;

/** A request whose one argument is a path. */
export function onPath(
  { reader }: Session,
  work: (path: StorePath) => Promise<MessageWriter | ByteStream>,
): Request {
  return async () => {
    const path = await reader.path();
    return () => work(path);
  };
}

/** The answer to work that has no result. */
export async function acknowledge(
  session: Session,
  work: Promise<unknown> | undefined,
): Promise<MessageWriter> {
  await work;
  return session.message().number(1);
}
