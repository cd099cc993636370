// Runs Firn under strace, which can kill it at an exact system call however loaded the machine is.
import { readFileSync } from "node:fs";
import { locate } from "../support/programs.js";
import { firnPath } from "../support/scratch.js";

/** The calls that change a disk, or a lock. Which of them exist depends on the processor. */
const changes =
  `openat write pwrite64 writev ftruncate fsync fdatasync syncfs flock chmod fchmod fchmodat utimensat
  mkdir mkdirat rmdir unlink unlinkat rename renameat renameat2 link linkat symlink symlinkat`.split(/\s+/);

/**
 * Gives the outcome, with the `calls` of all threads that changed something in the scratch folder. Each has its
 * `text`, its `name`, and its `number` among the calls of that name in its thread, which is how strace counts.
 */
export async function trace(scratch, args, killAt) {
  const file = `${scratch.folder}.trace`;
  const options = [
    ...["-f", "-qq", "-y", "-s", "0", "--detach-on=execve", "-o", file],
    `--trace=${changes.map((name) => `?${name}`).join(",")}`,
    ...(killAt ? [`--inject=${killAt.name}:signal=KILL:when=${killAt.number}`] : []),
  ];
  // With one I/O thread, each call has the same number in every run.
  const outcome = await scratch.spawn(locate("strace"), [...options, process.execPath, firnPath, ...args], {
    env: { UV_THREADPOOL_SIZE: "1" },
  });
  const counts = new Map();
  const calls = [];
  for (const [text, thread, name] of readFileSync(file, "utf8").matchAll(/^(\d+) +(\w+)\(.*/gm)) {
    const number = (counts.get(thread + name) ?? 0) + 1;
    counts.set(thread + name, number);
    const isChange = name !== "openat" || text.includes("O_CREAT");
    // Every relative call is shown with the working directory.
    const isInScratch = text.replaceAll(`AT_FDCWD<${scratch.folder}>`, "").includes(scratch.folder);
    calls.push({ text, name, number, counts: isChange && isInScratch });
  }
  const firstOf = ({ name, number }) => calls.find((call) => call.name === name && call.number === number);
  return {
    ...outcome,
    calls: calls.filter((call) => call.counts),
    /** The calls that a kill can be aimed at: no other thread reaches their number first. */
    targets: calls.filter((call) => call.counts && firstOf(call) === call),
    /** The call at which it was killed, unless the kill missed the work. */
    killedAt: killAt && outcome.signal === "SIGKILL" && firstOf(killAt)?.counts ? firstOf(killAt) : undefined,
  };
}
