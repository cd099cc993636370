import type { Resolver } from "./installables/parse-and-resolve.ts";
import { findLocalFlake } from "../flake/local-flake.ts";
import { FirnError } from "../system/errors.ts";
import type { ValueInstallable } from "./installables/installable.ts";
import { evaluationSystem } from "./installables/lookup.ts";

export interface Formatter {
  readonly installable: ValueInstallable;
  /** The folder of the flake that it formats. */
  readonly folder: string;
}

/** The formatter of the flake that the working directory is in. */
export async function findFormatter(resolver: Resolver): Promise<Formatter> {
  const { cwd, settings } = resolver.workspace.context;
  const flake = await resolver.flake(".");
  const attributePath = ["formatter", evaluationSystem(settings)];
  const name = attributePath.join(".");
  const { folder } = findLocalFlake(cwd, false);
  if (!(await flake.outputs.has(...attributePath))) {
    throw new FirnError("package-not-found", `the flake in '${folder}' has no formatter`, {
      hint: `set its output '${name}' to the package that formats it`,
    });
  }
  const value = flake.outputs.get(...attributePath);
  return {
    folder,
    installable: { kind: "value", text: `.#${name}`, value, attributePath, origin: { kind: "flake", flake } },
  };
}
