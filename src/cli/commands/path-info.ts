import { printContentAddress } from "../../formats/content-address.ts";
import { pathInfoToJson, type PathInfoVersion } from "../../formats/path-info-json.ts";
import type { PathInfo } from "../../formats/path-info.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { ReferenceGraph } from "../../store/closure/reference-graph.ts";
import { requirePathInfo, type Store } from "../../store/store.ts";
import { mapConcurrently } from "../../system/concurrency.ts";
import type { Json } from "../../system/text/json.ts";
import { formatSize } from "../../system/text/sizes.ts";
import { defineCommand } from "../command.ts";
import { installablesArgument } from "../options/installables.ts";
import { selectStorePaths, storePathFlags } from "../options/store-paths.ts";

const queriesAtOnce = 32;

export default defineCommand({
  summary: "Show what a store knows of its paths",
  description: "Nothing is built or downloaded. With --store, it asks a binary cache or another store.",
  args: { installables: installablesArgument },
  flags: {
    ...storePathFlags,
    size: { short: "s", description: "Show the size of each path, as a NAR" },
    "closure-size": { short: "S", description: "Show the size of each path's closure" },
    "human-readable": { short: "h", description: "Show sizes with units" },
    sigs: { description: "Show signatures, and other reasons for trust" },
    "json-format": {
      value: "version",
      choices: ["1", "2", "3"],
      description: "Nix's version of the JSON; 1 by default",
    },
  },
  json: "An object by store path, with null for one that is not valid. Formats 2 and 3 have it under 'info', by base name.",
  examples: [
    { description: "See what a result needs, with sizes", command: "firn path-info -rsSh ./result" },
    {
      description: "Ask a cache about a path",
      command: "firn path-info --store https://cache.example.org --json ./result",
    },
  ],
  async run(invocation) {
    const { flags, output, resources } = invocation;
    const store = await resources.store();
    const paths = await selectStorePaths(invocation);
    const infos = await mapConcurrently(paths, queriesAtOnce, (path) =>
      output.wantsJson ? store.queryPathInfo(path) : requirePathInfo(store, path),
    );
    const valid = infos.filter((info) => info !== undefined);
    const graph = flags["closure-size"]
      ? await ReferenceGraph.load(
          store,
          valid.map(({ path }) => path),
        )
      : undefined;
    if (output.wantsJson) {
      return output.result(
        toJson(store, paths, infos, graph, Number(flags["json-format"] ?? 1) as PathInfoVersion),
      );
    }
    const width = paths.reduce((most, path) => Math.max(most, store.directory.print(path).length), 0);
    const showSize = (bytes: number): string =>
      (flags["human-readable"] ? formatSize(bytes) : String(bytes)).padStart(11);
    const line = (info: PathInfo): string => {
      const cells = [
        ...(flags.size ? [showSize(info.narSize)] : []),
        ...(graph ? [showSize(graph.closureSize(info.path).nar)] : []),
        ...(flags.sigs ? [reasonsForTrust(info)] : []),
      ];
      return [store.directory.print(info.path).padEnd(cells.length > 0 ? width : 0), ...cells].join("\t");
    };
    output.lines(valid.map(line));
  },
});

function reasonsForTrust({ ultimate, contentAddress, signatures }: PathInfo): string {
  const own = [ultimate && "ultimate", contentAddress && `ca:${printContentAddress(contentAddress)}`];
  return [...own.filter(Boolean), ...signatures].join(" ");
}

function toJson(
  { directory }: Store,
  paths: readonly StorePath[],
  infos: readonly (PathInfo | undefined)[],
  graph: ReferenceGraph | undefined,
  version: PathInfoVersion,
): Json {
  const describe = (info: PathInfo): Json => {
    const size = graph?.closureSize(info.path);
    const closureDownloadSize = info.download && size?.download;
    return { ...pathInfoToJson(info, directory, version), closureSize: size?.nar, closureDownloadSize };
  };
  const info = Object.fromEntries(
    paths.map((path, index) => [
      version === 1 ? directory.print(path) : path,
      infos[index] ? describe(infos[index]) : null,
    ]),
  );
  return version === 1 ? info : { version, storeDir: directory.path, info };
}
