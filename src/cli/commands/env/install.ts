import type { NixFile } from "../../../packages/profile-changes/package-to-install.ts";
import type { InstallOptions } from "../../../packages/profile-changes/install.ts";
import { findProfile } from "../../../profile/profile.ts";
import { FirnError } from "../../../system/errors.ts";
import { type Command, defineCommand } from "../../command.ts";
import type { Invocation } from "../../dispatch/invocation.ts";
import {
  type InstallableFlags,
  installableFlags,
  installablesArgument,
  installableTexts,
  openResolver,
} from "../../options/installables.ts";
import { changeFlags, commitOptionsOf, parsePriority, recordedFile } from "../../options/profile.ts";
import { changeJson, printChange } from "../../output/profile-lines.ts";
import { adviseOnPath } from "../../output/path-advice.ts";

export const installCommand = (nameOf?: InstallOptions["nameOf"]): Command =>
  defineCommand({
    summary: "Install packages into a profile",
    description:
      "All the packages become one new generation, or none is installed. " +
      "A package replaces an installed one of the same name if it has the same source and attribute, or if their files clash. " +
      "Otherwise both stay. Another output of an installed package is added to it.",
    args: {
      installables: {
        ...installablesArgument,
        description: "Package names, FLAKE#ATTRIBUTE, npm:NAME or store paths",
      },
    },
    flags: {
      priority: {
        value: "n",
        description: "Settle a clash of files: the lower number wins, and the default is 5",
      },
      ...changeFlags,
      ...installableFlags,
    },
    json: changeJson,
    examples: [
      { description: "Install two bundled tools", command: "firn env install prettier typescript" },
      {
        description: "Install a program from npm, and stay on its major version",
        command: "firn env install npm:cowsay@1",
      },
    ],
    async run(invocation) {
      const { flags, context, output } = invocation;
      const profile = findProfile(flags.profile, context);
      const options = {
        ...commitOptionsOf(invocation),
        priority: parsePriority(flags.priority),
        file: nixFileOf(invocation),
        nameOf,
      };
      const texts = installableTexts(invocation);
      if (texts.length === 0 && (flags.file ?? flags.expr) === undefined) {
        throw new FirnError("usage", "no package is named", {
          hint: "find one with 'firn search', or use '.' for the flake in this folder",
        });
      }
      const resolver = await openResolver(invocation);
      const { installPackages } = await import("../../../packages/profile-changes/install.ts");
      const change = await installPackages(
        resolver.workspace,
        profile,
        await resolver.resolveAll(texts),
        options,
      );
      printChange(change, output);
      await adviseOnPath(profile, change, resolver.workspace.store, context);
    },
  });

export default installCommand();

/** Undefined where the evaluation could not be repeated, because it reads standard input or passes a file's contents. */
function nixFileOf({ flags, context: { cwd } }: Invocation<unknown, InstallableFlags>): NixFile | undefined {
  const { file } = flags;
  if (
    file === undefined ||
    file === "-" ||
    flags["arg-from-file"].length + flags["arg-from-stdin"].length > 0
  )
    return undefined;
  const args = [
    ...flags.arg.map(([name, expression]) => [name, { expression, directory: cwd }] as const),
    ...flags.argstr,
  ];
  return {
    file: recordedFile(file, cwd),
    args: args.length > 0 ? Object.fromEntries<string | { expression: string }>(args) : undefined,
  };
}
