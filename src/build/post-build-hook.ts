import type { StorePath } from "../formats/store-path.ts";
import type { Store } from "../store/store.ts";
import type { Context } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import { runProgram } from "../system/process/processes.ts";
import { type Settings, settingNames } from "../system/settings/declarations.ts";
import { defaultSettings } from "../system/settings/load.ts";
import { printSetting } from "../system/settings/value-types.ts";
import type { Outputs } from "./task.ts";

/** Runs the `post-build-hook`, if there is one. Its failure is the build's, though the outputs stay valid. */
export async function runPostBuildHook(
  store: Store,
  drvPath: StorePath,
  outputs: Outputs,
  context: Context,
): Promise<void> {
  const { settings, events } = context;
  const hook = settings["post-build-hook"];
  if (!hook) return;
  const env = {
    DRV_PATH: store.directory.print(drvPath),
    OUT_PATHS: [...outputs.values()]
      .sort()
      .map((path) => store.directory.print(path))
      .join(" "),
    NIX_CONFIG: changedSettings(settings),
  };
  await events.during(
    { kind: "task", text: `running the post-build hook for '${env.DRV_PATH}'` },
    async (progress) => {
      const { status, stdout, stderr } = await runProgram(hook, [], context, { env });
      const lines = `${stdout.toString()}${stderr}`.split("\n").filter(Boolean);
      for (const line of lines) progress.log(line);
      if (status === 0) return;
      throw new FirnError("program-failed", `the post-build hook '${hook}' failed for '${env.DRV_PATH}'`, {
        log: lines.slice(Math.max(lines.length - settings["log-lines"], 0)),
        details: { drvPath: env.DRV_PATH },
      });
    },
  );
}

/** So that a `firn` or `nix` in the hook works on the same store, in the same way. */
function changedSettings(settings: Settings): string {
  return settingNames
    .filter((name) => settings[name] !== defaultSettings[name])
    .map((name) => `${name} = ${printSetting(settings[name])}\n`)
    .join("");
}
