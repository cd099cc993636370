// The numbers of the daemon's protocol, and the messages that it sends while it works.
import { collectBytes } from "../../system/text/bytes.ts";
import { type Field, levels } from "./activities.ts";
import type { MessageReader } from "./messages.ts";
import type { WireWriter } from "../wire.ts";

export const greetings = { client: 0x6e697863, daemon: 0x6478696f } as const;

/** Minor versions of protocol 1. Nix 2.8 speaks the oldest. */
export const versions = {
  oldest: 34,
  withTrust: 35,
  withCpuTimes: 37,
  withFeatures: 38,
  newest: 38,
} as const;

export const features = {
  buildTrace: "realisation-with-path-not-hash",
  collectSome: "delete-dead-specific-referrers",
} as const;

export const operations = {
  isValid: 1,
  queryReferrers: 6,
  addContents: 7,
  buildPathsOrFail: 9,
  ensurePath: 10,
  addTemporaryRoot: 11,
  addIndirectRoot: 12,
  findRoots: 14,
  setOptions: 19,
  collectGarbage: 20,
  queryAllPaths: 23,
  queryPathInfo: 26,
  queryPathFromHashPart: 29,
  querySubstitutes: 30,
  queryValidPaths: 31,
  querySubstitutable: 32,
  queryDerivers: 33,
  optimise: 34,
  verify: 35,
  buildDerivation: 36,
  addSignatures: 37,
  readNar: 38,
  addOne: 39,
  queryMissing: 40,
  queryOutputs: 41,
  registerRealisation: 42,
  queryRealisation: 43,
  addMany: 44,
  addBuildLog: 45,
  buildPaths: 46,
  addPermanentRoot: 47,
} as const;

export type Operation = keyof typeof operations;

export const buildModes = { normal: 0, repair: 1, check: 2 } as const;
export const collectActions = { listLive: 0, listDead: 1, deleteDead: 2, deleteThese: 3 } as const;

/** `done` and `failed` end the work; after `done` comes its result. */
export type Notice =
  | { readonly kind: "done" }
  | { readonly kind: "text"; readonly text: string }
  /** `code` is in a field that Nix fills with "Error" and ignores. Firn puts its error code there. */
  | { readonly kind: "failed"; readonly text: string; readonly code: string }
  | {
      readonly kind: "start" | "result";
      readonly id: string;
      readonly type: number;
      readonly text?: string;
      readonly fields: readonly Field[];
    }
  | { readonly kind: "stop"; readonly id: string };

const tags = {
  text: 0x6f6c6d67,
  done: 0x616c7473,
  failed: 0x63787470,
  start: 0x53545254,
  stop: 0x53544f50,
  result: 0x52534c54,
};

export async function readNotice(reader: MessageReader): Promise<Notice> {
  const tag = await reader.number();
  switch (tag) {
    case tags.done:
      return { kind: "done" };
    case tags.text:
      return { kind: "text", text: await reader.string() };
    case tags.failed:
      return { kind: "failed", ...(await readError(reader)) };
    case tags.start: {
      const id = await readId(reader);
      await reader.number(); // Its level.
      const type = await reader.number();
      await reader.string(); // Its text, which the fields say as well.
      const fields = await readFields(reader);
      await readId(reader); // Its parent.
      return { kind: "start", id, type, fields };
    }
    case tags.stop:
      return { kind: "stop", id: await readId(reader) };
    case tags.result:
      return {
        kind: "result",
        id: await readId(reader),
        type: await reader.number(),
        fields: await readFields(reader),
      };
    default:
      throw reader.malformed(`has a message of the unknown type 0x${tag.toString(16)}`);
  }
}

export function writeNotice(writer: WireWriter, notice: Notice): WireWriter {
  writer.number(tags[notice.kind]);
  if ("id" in notice) writer.raw(Buffer.from(notice.id, "hex"));
  switch (notice.kind) {
    case "done":
    case "stop":
      return writer;
    case "text":
      return writer.string(notice.text);
    case "failed":
      // With no position and no traces.
      return writer
        .string("Error")
        .number(levels.error)
        .string(notice.code)
        .string(notice.text)
        .number(0)
        .number(0);
    case "start":
      // With no parent.
      return writeFields(
        writer
          .number(levels.notice)
          .number(notice.type)
          .string(notice.text ?? ""),
        notice.fields,
      ).number(0);
    case "result":
      return writeFields(writer.number(notice.type), notice.fields);
  }
}

function writeFields(writer: WireWriter, fields: readonly Field[]): WireWriter {
  writer.number(fields.length);
  for (const field of fields) {
    if (typeof field === "string") writer.boolean(true).string(field);
    else writer.boolean(false).number(Math.round(field));
  }
  return writer;
}

/** An id holds a process id in its upper half, so it may not fit a JS number. */
async function readId(reader: MessageReader): Promise<string> {
  return (await collectBytes(reader.chunks(8))).toString("hex");
}

function readFields(reader: MessageReader): Promise<Field[]> {
  return reader.list(async () => ((await reader.boolean()) ? reader.string() : reader.number()));
}

async function readError(reader: MessageReader): Promise<{ text: string; code: string }> {
  await reader.string(); // "Error".
  await reader.number(); // Its level.
  const code = await reader.string();
  const message = await reader.string();
  await reader.number(); // Each zero here stands for a position that is never sent.
  const traces = await reader.list(async () => (await reader.number(), reader.string()));
  return { text: [message, ...traces].join("\n"), code };
}
