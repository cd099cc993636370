import { resolve } from "node:path";
import { pathsOf } from "../../formats/derived-path.ts";
import { bundleOf } from "../../packages/bundle.ts";
import { buildInstallables } from "../../packages/installables/build.ts";
import { linkResults } from "../../packages/result-links.ts";
import { defineCommand } from "../command.ts";
import { installableArgument, openResolver, sourceFlags } from "../options/installables.ts";

export default defineCommand({
  summary: "Pack a program so that it works outside the store",
  description:
    "A bundler does the packing. It is the output bundlers.SYSTEM.NAME of a flake, a function from a package to its bundle.",
  args: { installable: installableArgument },
  flags: {
    bundler: {
      short: "B",
      value: "flake#name",
      complete: "flake",
      description: "The bundler; by default that of github:NixOS/bundlers",
    },
    "out-link": {
      short: "o",
      value: "path",
      complete: "file",
      description: "Name the link this, and not after the bundle",
    },
    ...sourceFlags,
  },
  json: "{path, link}",
  examples: [
    {
      description: "Make a Docker image",
      command: "firn bundle --bundler github:NixOS/bundlers#toDockerImage nixpkgs#hello",
    },
  ],
  async run(invocation) {
    const { args, flags, context, output } = invocation;
    const resolver = await openResolver(invocation, { purpose: "app" });
    const { store } = resolver.workspace;
    const bundle = await bundleOf(
      await resolver.resolve(args.installable),
      flags.bundler ?? "github:NixOS/bundlers",
      resolver,
    );
    const results = await buildInstallables([bundle], resolver.workspace);
    const { built, package: summary } = results[0]!;
    const link = resolve(context.cwd, flags["out-link"] ?? summary?.name ?? "result");
    await linkResults(results, link, store);
    output.result({ path: store.directory.print(pathsOf(built)[0]!), link });
  },
});
