// How much memory an evaluation may take. Nix code can ask for any amount, and must fail before the machine does.
import { freemem, totalmem } from "node:os";
import type { ResourceLimits } from "node:worker_threads";
import { FirnError } from "../system/errors.ts";
import { addressSpaceLeft, ampleAddressSpace } from "../system/process/address-space.ts";
import type { Settings } from "../system/settings/declarations.ts";
import { formatSize } from "../system/text/sizes.ts";

const megabyte = 2 ** 20;
const checkEveryMs = 100;
/** With less than this, a thread could not start, or V8 could end the process before the next check. */
const leastAddressSpace = 160 * megabyte;

/** The most that the whole process may hold: what is set, or three quarters of what it could have now. */
export function memoryAllowance(settings: Settings): number {
  // Only Linux counts the file cache as free.
  const obtainable = process.platform === "linux" ? freemem() + process.memoryUsage.rss() : totalmem();
  return settings["max-eval-memory"] || 0.75 * Math.min(obtainable, process.constrainedMemory() || Infinity);
}

/** The sizes of a new thread's stack and heap. */
export function threadLimits(settings: Settings): ResourceLimits {
  const roomMb = addressSpaceLeft() / megabyte;
  if (roomMb * megabyte < leastAddressSpace) throw outOfAddressSpace();
  const isTight = roomMb * megabyte < ampleAddressSpace;
  return {
    stackSizeMb: Math.min(400, roomMb / 8),
    // Four times this took 6% more CPU time for one package, in page faults, and no less for 700.
    maxYoungGenerationSizeMb: Math.min(48, roomMb / 16),
    // Near its limit V8 collects more often, so garbage alone does not use up the allowance.
    maxOldGenerationSizeMb: Math.min((0.9 * memoryAllowance(settings)) / megabyte, roomMb / 2),
    ...(isTight && { codeRangeSizeMb: 16 }),
  };
}

/**
 * Calls `stop` once the process holds too much. V8's own limit would not do: it is for one thread, leaves buffers
 * out, and knows nothing of what other programs take meanwhile. The result ends the watch.
 */
export function watchMemory(settings: Settings, stop: (reason: FirnError) => void): () => void {
  const timer = setInterval(() => {
    if (process.memoryUsage.rss() > memoryAllowance(settings) || addressSpaceLeft() < leastAddressSpace / 4)
      stop(outOfMemory(settings));
  }, checkEveryMs);
  return () => clearInterval(timer);
}

export function outOfMemory(settings: Settings): FirnError {
  if (addressSpaceLeft() + process.memoryUsage.rss() < memoryAllowance(settings)) return outOfAddressSpace();
  return new FirnError(
    "limit-exceeded",
    `the evaluation ran out of memory: it may use ${formatSize(Math.round(memoryAllowance(settings)))}`,
    {
      hint: "look for a list or a string that grows without end, or allow more with '--max-eval-memory SIZE'",
    },
  );
}

function outOfAddressSpace(): FirnError {
  return new FirnError(
    "limit-exceeded",
    "the evaluation ran out of memory, as the address space is limited",
    {
      hint: "raise the limit with 'ulimit -v', or look for a list or a string that grows without end",
    },
  );
}
