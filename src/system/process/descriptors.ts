// Node marks descriptors 0 to 15 close-on-exec when it starts, and opens its own in those that are free.
import { fstatSync, type Stats } from "node:fs";

const firstUnmarked = 16;
/** Far enough to see the other end of each of Node's own pipes. */
const scanned = 32;

/** The descriptors from 3 to 15 that this process was started with. */
export function inheritedDescriptors(): number[] {
  const files = Array.from({ length: scanned }, (_, fd) => describe(fd));
  const firstOwn = files.findIndex((file) => file && isEventQueue(file));
  const isInherited = (file: Stats, fd: number): boolean => {
    if (fd < firstOwn) return true;
    if (!file.isFIFO()) return !isEventQueue(file);
    // Node holds both ends of its own pipes, and on Linux they share an inode.
    const ends = files.flatMap((other, end) => (other?.isFIFO() && other.ino === file.ino ? end : []));
    return ends[0]! <= 2 || (ends.length === 1 && process.platform === "linux");
  };
  return files.flatMap((file, fd) =>
    fd > 2 && fd < firstUnmarked && file && isInherited(file, fd) ? fd : [],
  );
}

/** epoll, eventfd and io_uring have no file type. */
function isEventQueue({ mode }: Stats): boolean {
  return mode >> 12 === 0;
}

function describe(fd: number): Stats | undefined {
  try {
    return fstatSync(fd);
  } catch {
    return undefined;
  }
}
