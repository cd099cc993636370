// The builders that are a part of Firn. They run in its own process, so they need no sandbox.
import { builtinNameOf } from "../../formats/derivation/kinds.ts";
import { withSettings } from "../../system/context.ts";
import { toFirnError } from "../../system/errors.ts";
import { buildError } from "../build-error.ts";
import type { LocalBuild } from "../local/running-build.ts";
import { Watchdog } from "../local/time-and-log-limits.ts";
import { type BuiltinBuilder, BuiltinCall } from "./call.ts";

const builtins = new Map<string, () => Promise<BuiltinBuilder>>([
  ["buildenv", async () => (await import("./buildenv.ts")).buildenv],
  ["fetchurl", async () => (await import("./fetchurl.ts")).fetchurl],
  ["unpack-channel", async () => (await import("./unpack-channel.ts")).unpackChannel],
]);

/** Leaves the output `out` in the build's output folder. */
export async function runBuiltin(build: LocalBuild): Promise<void> {
  const load = builtins.get(builtinNameOf(build.derivation)!);
  if (!load) {
    throw buildError(build, "build-failed", `there is no builder '${build.derivation.builder}'`, {
      hint: `the built-in ones are ${[...builtins.keys()].join(", ")}`,
    });
  }
  const builder = await load();
  // They print nothing, so silence is no sign of trouble.
  const watchdog = new Watchdog(withSettings(build.context, { "max-silent-time": 0 }));
  try {
    await builder(new BuiltinCall(build, { ...build.context, signal: watchdog.signal }));
  } catch (thrown) {
    build.context.signal.throwIfAborted();
    const { passedLimit } = watchdog;
    if (passedLimit)
      throw buildError(build, passedLimit.code, passedLimit.reason, { hint: passedLimit.hint });
    const error = toFirnError(thrown);
    throw buildError(build, "build-failed", error.message, error.toRecord());
  } finally {
    watchdog.stop();
  }
}
