import { open, unlink, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { uniqueSuffix } from "./atomic-files.ts";
import type { ByteStream } from "../text/bytes.ts";
import { toFirnError } from "../errors.ts";

/** A stream that has been set aside, so that its size is known and it can be read again. */
export interface StagedFile {
  readonly size: number;
  open(): ByteStream;
  close(): Promise<void>;
}

const chunkSize = 512 * 1024;

/** Writes a stream to a file without a name in `folder`, of which nothing is left however Firn ends. */
export async function stageFile(source: ByteStream, folder: string): Promise<StagedFile> {
  const path = join(folder, `firn-staged-${uniqueSuffix()}`);
  const file = await open(path, "wx+", 0o600).catch((error: unknown) => {
    throw toFirnError(error, `create a temporary file in '${folder}'`);
  });
  try {
    await unlink(path);
    await writeFile(file, source);
    const { size } = await file.stat();
    async function* read(): AsyncGenerator<Uint8Array> {
      for (let position = 0; position < size;) {
        const chunk = Buffer.allocUnsafe(Math.min(chunkSize, size - position));
        const { bytesRead } = await file.read(chunk, 0, chunk.length, position);
        position += bytesRead;
        yield chunk.subarray(0, bytesRead);
      }
    }
    return { size, open: read, close: () => file.close() };
  } catch (error) {
    await file.close();
    throw toFirnError(error, `write a temporary file in '${folder}'`);
  }
}
