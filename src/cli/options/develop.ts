// What `develop` and `print-dev-env` share.
import { join, resolve } from "node:path";
import { hashText } from "../../formats/hash.ts";
import { type Development, environmentFor, keepInProfile } from "../../shell/develop/develop.ts";
import type { RecordedEnvironment } from "../../shell/develop/record-environment.ts";
import { evaluateInstallable } from "../../packages/installables/build.ts";
import type { Resolver } from "../../packages/installables/parse-and-resolve.ts";
import { findProfile } from "../../profile/profile.ts";
import { knownOutputPaths, readDerivation } from "../../store/derivations.ts";
import { defineFlags, type FlagValues } from "../command.ts";
import type { Invocation } from "../dispatch/invocation.ts";
import { installableArgument, openResolver, sourceFlags } from "./installables.ts";

export const developArguments = {
  installable: {
    ...installableArgument,
    description: "A dev shell, a package or a profile of one; by default, that of the flake in this folder",
  },
} as const;

export const developFlags = defineFlags({
  profile: {
    value: "path",
    complete: "file",
    description: "Keep the environment in this profile, safe from the collector",
  },
  redirect: {
    values: ["installable", "folder"],
    complete: "installable",
    description: "Use a folder in place of a dependency's store path",
  },
  ...sourceFlags,
});

export async function openDevelopment(
  invocation: Invocation<{ installable: string | undefined }, FlagValues<typeof developFlags>>,
): Promise<Development> {
  const { args, flags, context } = invocation;
  const resolver = await openResolver(invocation, { purpose: "shell" });
  const { workspace } = resolver;
  const installable = await resolver.resolve(args.installable);
  const recorded = await environmentFor(installable, workspace);
  if (flags.profile !== undefined)
    await keepInProfile(findProfile(flags.profile, context), recorded, installable, workspace);
  const redirects = await redirectsOf(flags.redirect, resolver, recorded);
  const outputsFolder = resolve(context.cwd, "outputs");
  const project = hashText("sha1", `${outputsFolder} ${installable.text}`).hex;
  const attributesFolder = join(context.directories.cache, "firn/shell-attributes", project);
  return {
    ...recorded,
    installable,
    workspace,
    scriptOptions: { outputsFolder, attributesFolder, redirects },
  };
}

async function redirectsOf(
  given: readonly [string, string][],
  resolver: Resolver,
  { environment }: RecordedEnvironment,
): Promise<Map<string, string>> {
  const { store, evalStore, context } = resolver.workspace;
  const redirects = new Map<string, string>();
  for (const [text, folder] of given) {
    const { path: target } = await evaluateInstallable(await resolver.resolve(text), resolver.workspace);
    const wanted = ([name]: [string, unknown]): boolean =>
      target.kind === "built" && (target.outputs === "all" || target.outputs.includes(name));
    const paths =
      target.kind === "opaque"
        ? [target.path]
        : [...knownOutputPaths(await readDerivation(evalStore, target.drvPath))]
            .filter(wanted)
            .map(([, path]) => path);
    const used = paths.filter((path) => JSON.stringify(environment).includes(path));
    if (used.length === 0) context.events.warn(`'${text}' is not used by this environment`);
    for (const path of used) redirects.set(store.directory.print(path), resolve(context.cwd, folder));
  }
  return redirects;
}
