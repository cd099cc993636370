// The memory that streams lend to their readers. Fresh buffers cost page faults, and set off full collections.
import type { Lending } from "./text/bytes.ts";

const bufferSize = 512 * 1024;
const idle: Buffer[] = [];

export function borrowBuffer(): Buffer {
  return idle.pop() ?? Buffer.allocUnsafeSlow(bufferSize);
}

/** Nobody may use the buffer afterwards. */
export function returnBuffer(buffer: Buffer): void {
  idle.push(buffer);
}

/** The chunks that `read` puts into a buffer, until it gives none. One that is not lent is a copy of just its size. */
export function* readChunks(read: (room: Buffer) => number, { lend }: Lending = {}): Generator<Buffer> {
  const room = borrowBuffer();
  try {
    for (let length; (length = read(room)) > 0;) {
      const chunk = room.subarray(0, length);
      yield lend ? chunk : Buffer.from(chunk);
    }
  } finally {
    returnBuffer(room);
  }
}
