// What every call of the library does on its way in and out.
import type { Context } from "../system/context.ts";
import { FirnError, toFirnError } from "../system/errors.ts";
import type { Assignment } from "../system/settings/load.ts";
import { printSetting } from "../system/settings/value-types.ts";
import type { CallOptions, SettingValues } from "./api.ts";

/** Runs a call with its own signal. Whatever goes wrong comes out as a FirnError. */
export async function call<T>(
  base: Context,
  { signal }: CallOptions,
  work: (context: Context) => Promise<T>,
): Promise<T> {
  const context = signal ? { ...base, signal: AbortSignal.any([base.signal, signal]) } : base;
  try {
    context.signal.throwIfAborted();
    return await work(context);
  } catch (error) {
    // A signal may be aborted with any reason.
    throw context.signal.aborted
      ? new FirnError("interrupted", "interrupted", { cause: context.signal.reason })
      : toFirnError(error);
  }
}

export function assignmentsOf(settings: SettingValues = {}): Assignment[] {
  return Object.entries(settings).map(([name, value]) => ({
    name,
    value: printSetting(value),
    origin: "the settings option",
  }));
}
