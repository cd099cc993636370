// NAR archives as the input and output of commands.
import { posix, resolve } from "node:path";
import { writeNar } from "../../formats/nar/write.ts";
import { archivedTree } from "../../store/files/case-hack.ts";
import { type ByteStream, textToBytes } from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import { streamFile } from "../../system/streams.ts";
import type { Invocation } from "../dispatch/invocation.ts";
import { streamStandardInput } from "../standard-input.ts";

export const narArgument = {
  complete: "file",
  description: "The archive, compressed or not; '-' is standard input",
} as const;

/** The archive in a file. Caches keep them compressed, so that is undone. */
export async function openNar(file: string, { context }: Invocation): Promise<ByteStream> {
  const { decompressDetected } = await import("../../system/compression/index.ts");
  const isInput = file === "-" || file === "/dev/stdin";
  const bytes = isInput ? streamStandardInput(context.signal) : streamFile(resolve(context.cwd, file));
  return decompressDetected(bytes, `'${file}'`);
}

/** A path in an archive, as its reader gives it: "" or like "/bin/x". */
export function pathInNar(text: string): string {
  return posix.resolve("/", text).replace(/^\/$/, "");
}

export function narOfArgument(path: string, { context }: Invocation): ByteStream {
  return writeNar(archivedTree(context.settings), textToBytes(resolve(context.cwd, path)));
}

export async function printBinary(stream: ByteStream, { output }: Invocation): Promise<void> {
  if (output.isTerminal) {
    throw new FirnError("usage", "refusing to write an archive to a terminal", {
      hint: "redirect the output to a file",
    });
  }
  await output.pipe(stream);
}
