// Build logs, where Nix keeps them. Firn writes them plain, and reads Nix's compressed ones too.
import { createReadStream, createWriteStream, fchmodSync, openSync, rmSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { pipeline } from "node:stream/promises";
import type { StorePath } from "../../formats/store-path.ts";
import type { ByteStream } from "../../system/text/bytes.ts";
import { toFirnError } from "../../system/errors.ts";
import { fileMode, makeFolder } from "../../system/files/make-folder.ts";

function logFile(logs: string, drvPath: StorePath): string {
  return join(logs, "drvs", drvPath.slice(0, 2), drvPath.slice(2));
}

export async function readLog(logs: string, drvPath: StorePath): Promise<ByteStream | undefined> {
  const file = logFile(logs, drvPath);
  const [plain = -1, compressed = -1] = [file, `${file}.bz2`].map(
    (candidate) => statSync(candidate, { throwIfNoEntry: false })?.mtimeMs,
  );
  if (compressed <= plain) return plain < 0 ? undefined : createReadStream(file);
  const { decompressDetected } = await import("../../system/compression/index.ts");
  return decompressDetected(createReadStream(`${file}.bz2`), `'${file}.bz2'`);
}

/** Writes in place, so that the log of a running build can be read. */
export async function writeLog(logs: string, drvPath: StorePath, log: ByteStream): Promise<void> {
  const file = logFile(logs, drvPath);
  try {
    makeFolder(dirname(file), { shared: true });
    rmSync(`${file}.bz2`, { force: true });
    const fd = openSync(file, "w", fileMode);
    fchmodSync(fd, fileMode);
    await pipeline(log, createWriteStream(file, { fd }));
  } catch (error) {
    throw toFirnError(error, `write the log '${file}'`);
  }
}
