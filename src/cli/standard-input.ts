import { addAbortSignal } from "node:stream";
import { readWholeFile } from "../system/files/whole-file.ts";
import type { ByteStream } from "../system/text/bytes.ts";

/** All of standard input. */
export function readStandardInput(): Buffer {
  return readWholeFile(0, "standard input");
}

/** Standard input, for what may be large. */
export function streamStandardInput(signal: AbortSignal): ByteStream {
  return addAbortSignal(signal, process.stdin);
}
