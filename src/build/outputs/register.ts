// Judges the outputs of a builder that has succeeded, and registers them.
import { isOfKind } from "../../formats/derivation/kinds.ts";
import { printHash, sameHash } from "../../formats/hash.ts";
import { signPathInfo } from "../../formats/signature.ts";
import { readSigningKeys } from "../../store/trust/read-secret-keys.ts";
import { physicalPath, requireCapability } from "../../store/store.ts";
import { FirnError } from "../../system/errors.ts";
import { tryLockPath } from "../../system/files/locks.ts";
import { recordOutputs } from "../build-trace.ts";
import type { LocalBuild } from "../local/running-build.ts";
import type { Outputs } from "../task.ts";
import { checkOutputs } from "./checks.ts";
import { compareOutputs } from "./compare-rebuild.ts";
import { type FinishedOutput, finishOutputs } from "./scan-and-hash.ts";

/** Either all outputs become valid, or none. With `--rebuild` they are only compared. */
export async function acceptOutputs(build: LocalBuild): Promise<Outputs> {
  const { derivation, existing, mode } = build;
  const names = [...derivation.outputs.keys()].filter((name) => mode === "check" || !existing.has(name));
  const finished = await finishOutputs(build, names);
  const outputs = new Map([...existing, ...finished.map(({ name, info }) => [name, info.path] as const)]);

  for (const output of finished) await checkFixedHash(build, output);
  await checkOutputs(build, finished, outputs);
  if (mode === "check") {
    await compareOutputs(build, finished);
    return existing;
  }
  // Floating outputs could not be locked before their paths were known.
  const floating = isOfKind(derivation, "floating", "impure") ? finished.map(({ info }) => info.path) : [];
  const lock = await requireCapability(build.store, "direct").lock(floating);
  await register(build, finished).finally(() => lock.release());
  await recordOutputs(build.store, build, outputs, build.context);
  return outputs;
}

async function register(
  { store, context, mode }: LocalBuild,
  finished: readonly FinishedOutput[],
): Promise<void> {
  const keys = readSigningKeys(context);
  const objects = finished.map(({ info, source }) => ({
    info: { ...info, signatures: keys.map((key) => signPathInfo(store.directory, info, key)) },
    source,
  }));
  await requireCapability(store, "direct").adopt(objects, { repair: mode === "repair" });
}

async function checkFixedHash(build: LocalBuild, finished: FinishedOutput): Promise<void> {
  const output = build.derivation.outputs.get(finished.name)!;
  if (output.kind !== "fixed" || sameHash(output.address.hash, finished.info.contentAddress!.hash)) return;

  // What was fetched is kept under its true path, so that correcting the hash costs no second download.
  const lock =
    build.mode === "check" ? undefined : tryLockPath(physicalPath(build.store, finished.info.path));
  if (lock) await register(build, [finished]).finally(() => lock.release());

  const drvPath = build.store.directory.print(build.drvPath);
  const [specified, got] = [printHash(output.address.hash), printHash(finished.info.contentAddress!.hash)];
  throw new FirnError(
    "hash-mismatch",
    `hash mismatch in fixed-output derivation '${drvPath}':\n  specified: ${specified}\n     got:    ${got}`,
    {
      hint: "if the new content is what you want, put its hash in the derivation",
      details: { drvPath, specified, got },
    },
  );
}
