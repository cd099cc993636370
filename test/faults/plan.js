// How much the fault tests try, and with which seed. `npm test` is short; `npm run faults` is long.
import { createHash } from "node:crypto";

export const isLong = process.env.MODE === "faults";
export const seed = process.env.FAULTS_SEED ?? "1";
/** The number of kills. The other tests grow with it. */
export const count = Number(process.env.FAULTS_COUNT ?? (isLong ? 300 : 6));
export const timeout = 180_000 + count * 20_000;

/** A function that gives whole numbers below its argument: the same ones for the same seed and topic. */
export function randomFor(topic) {
  let draws = 0;
  return (limit) =>
    createHash("sha256").update(`${seed} ${topic} ${draws++}`).digest().readUInt32BE() % limit;
}

/** Prints a figure of a long run. */
export function report(line) {
  if (isLong) console.log(`seed ${seed}: ${line}`);
}
