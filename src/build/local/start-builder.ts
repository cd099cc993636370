// Runs a builder that is a program: in a folder of its own, watched, and sandboxed where that is possible.
import { chmodSync, mkdirSync, mkdtempSync, realpathSync, statfsSync, writeFileSync } from "node:fs";
import { constants } from "node:os";
import { join, resolve } from "node:path";
import { bytesToBuffer } from "../../system/text/bytes.ts";
import type { Context } from "../../system/context.ts";
import { FirnError, hasCode, toFirnError } from "../../system/errors.ts";
import type { Progress } from "../../system/events.ts";
import { makeFolder } from "../../system/files/make-folder.ts";
import { buildError } from "../build-error.ts";
import type { Exit } from "../../system/process/posix-spawn.ts";
import type { Isolation, Job } from "../supervisor/protocol.ts";
import { Supervisor } from "../supervisor/supervisor.ts";
import type { LocalBuild } from "./running-build.ts";
import { builderEnvironment } from "./builder-variables.ts";
import { BuildLog } from "./write-log.ts";
import type { IsolationChooser } from "../sandbox/choose-isolation.ts";
import { describeSandbox } from "../sandbox/contents.ts";
import type { Trash } from "./delete-leftovers.ts";
import { Watchdog } from "./time-and-log-limits.ts";

const nearlyFullBytes = 8 * 1024 * 1024;
const nearlyFullInodes = 64;

export class ProgramRunner {
  private readonly supervisors = new Map<Isolation, Supervisor>();

  constructor(
    private readonly chooser: IsolationChooser,
    private readonly context: Context,
    private readonly trash: Trash,
  ) {}

  /** Runs the builder, then `accept`. If either fails, `keep-failed` keeps the build's folder. */
  async run<T>(build: LocalBuild, progress: Progress, accept: () => Promise<T>): Promise<T> {
    const { settings, events, signal } = this.context;
    const isolation = this.chooser.isolationOf(build);
    const top = this.createFolder(build.derivation.name);
    const folder = join(top, "build");
    let keep = false;
    try {
      await this.supervise(build, isolation, await prepareJob(build, isolation, top), progress);
      return await accept();
    } catch (error) {
      keep = settings["keep-failed"] && !signal.aborted;
      throw error;
    } finally {
      if (keep) {
        chmodSync(top, 0o755);
        events.notice(`keeping the build directory '${folder}'`);
      } else {
        this.trash.discard(top);
      }
    }
  }

  close(): void {
    for (const supervisor of this.supervisors.values()) supervisor.close();
  }

  private createFolder(name: string): string {
    const { settings, directories, cwd } = this.context;
    const parent = resolve(cwd, settings["build-dir"] || directories.temporary);
    try {
      makeFolder(parent);
      // The name is cut, since builders make sockets in here, whose paths must be short.
      return mkdtempSync(join(realpathSync(parent), `nix-build-${name.slice(0, 32)}-`));
    } catch (error) {
      throw toFirnError(error, `create a build directory in '${parent}'`);
    }
  }

  private async supervise(
    build: LocalBuild,
    isolation: Isolation,
    job: Job,
    progress: Progress,
  ): Promise<void> {
    const { context } = this;
    const supervisor = this.supervisors.get(isolation) ?? new Supervisor(isolation, context.env);
    this.supervisors.set(isolation, supervisor);
    const log = new BuildLog(build, progress);
    const watchdog = new Watchdog(context);
    const onOutput = (data: Uint8Array): void => {
      if (watchdog.admit(data.length)) log.write(data);
    };

    let exit: Exit;
    try {
      exit = await supervisor.run(job, onOutput, watchdog.signal);
    } catch (error) {
      if (!(error instanceof FirnError)) throw error;
      const code = hasCode(error, "sandbox-unavailable") ? error.code : "build-failed";
      throw buildError(build, code, error.message, error.toRecord());
    } finally {
      watchdog.stop();
      await log.close();
    }
    context.signal.throwIfAborted();

    const { passedLimit } = watchdog;
    if (passedLimit)
      throw buildError(build, passedLimit.code, passedLimit.reason, {
        hint: passedLimit.hint,
        log: log.tail(),
      });
    if ("status" in exit && exit.status === 0) return;
    throw buildError(build, "build-failed", `builder failed ${describeExit(exit)}`, {
      log: log.tail(),
      hint: hintAfterFailure(build, job),
    });
  }
}

async function prepareJob(build: LocalBuild, isolation: Isolation, top: string): Promise<Job> {
  const folder = join(top, "build");
  const cwd = isolation === "none" ? folder : build.context.settings["sandbox-build-dir"];
  const { command, files } = await builderEnvironment(build, cwd);
  mkdirSync(folder, { mode: 0o700 });
  for (const [name, contents] of files) writeFileSync(join(folder, name), bytesToBuffer(contents));
  const sandbox = isolation === "none" ? undefined : await describeSandbox(build, top, folder);
  const filtersSystemCalls = build.context.settings["filter-syscalls"];
  return { ...command, cwd, system: build.derivation.system, filtersSystemCalls, sandbox };
}

function describeExit(exit: Exit): string {
  if ("status" in exit) return `with exit code ${exit.status}`;
  const name = Object.entries(constants.signals).find(([, number]) => number === exit.signal)?.[0];
  return `due to signal ${exit.signal}${name ? ` (${name})` : ""}`;
}

function hintAfterFailure(
  { store, drvPath, stagingFolder, context }: LocalBuild,
  job: Job,
): string | undefined {
  const full = [stagingFolder, job.sandbox?.root ?? job.cwd].find(isNearlyFull);
  if (full) return `the disk with '${full}' is full; free some space, for example with 'firn store gc'`;
  if (!context.settings["keep-build-log"]) return undefined;
  return `see the whole log with 'firn log ${store.directory.print(drvPath)}'`;
}

function isNearlyFull(folder: string): boolean {
  try {
    const { bavail, bsize, files, ffree } = statfsSync(folder);
    // A file system with no fixed number of inodes reports none.
    return bavail * bsize < nearlyFullBytes || (files > 0 && ffree < nearlyFullInodes);
  } catch {
    // The builder has deleted it.
    return false;
  }
}
