const units = ["KiB", "MiB", "GiB", "TiB", "PiB"];

/** A size for people: "512 B", "1.4 MiB". */
export function formatSize(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.abs(bytes)) / 10), units.length);
  return power < 1 ? `${bytes} B` : `${(bytes / 1024 ** power).toFixed(1)} ${units[power - 1]}`;
}

/** Reads "4096", "10K", "1.5G" or "2 GiB". Units are powers of 1024, as in Nix. */
export function parseSize(text: string): number | undefined {
  const match = /^(\d+(?:\.\d+)?) ?(?:([KMGT])i?)?B?$/i.exec(text.trim());
  if (!match) return undefined;
  const power = match[2] ? "KMGT".indexOf(match[2].toUpperCase()) + 1 : 0;
  return Math.floor(Number(match[1]) * 1024 ** power);
}

/** "1 path", "2 paths". */
export function countOf(count: number, noun: string, plural = `${noun}s`): string {
  return `${count} ${count === 1 ? noun : plural}`;
}
