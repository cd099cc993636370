// Which source a search's command line means.
import { resolve } from "node:path";
import { parseAttributePath } from "../../eval/attribute-path.ts";
import type { AutoArguments, NixValue } from "../../eval/nix-value.ts";
import type { Flake } from "../../flake/open.ts";
import { splitFragment } from "../../flake/reference.ts";
import { evaluationSystem, prefixesFor } from "../installables/lookup.ts";
import type { Resolver } from "../installables/parse-and-resolve.ts";
import { cleanTreeOf } from "./clean-git-tree.ts";
import type { SearchSource } from "./list-packages.ts";

const pathOrUrl = /^(\.{0,2}|~)\/|^\.\.?($|[#?])|^[a-z][a-z\d+]*:[^:\s]/;
const channelRelease = /^(https:\/\/releases\.nixos\.org\/[^?#]+)\/nixexprs\.tar\.xz($|\?)/;

/** A first word is the source only if it is a path, a URL or a name that a registry has. */
export async function namesSource(word: string, resolver: Resolver): Promise<boolean> {
  if (pathOrUrl.test(word)) return true;
  const [, id] = /^([a-zA-Z][\w-]*)($|[#/])/.exec(word) ?? [];
  return id !== undefined && resolver.isRegistryId(id);
}

/** A flake's packages for this system or, with `#ATTRIBUTE`, those below that. */
export async function flakeSource(text: string, resolver: Resolver): Promise<SearchSource> {
  const { reference, fragment = "" } = splitFragment(text);
  const { settings, cwd } = resolver.workspace.context;
  const system = evaluationSystem(settings);
  const path = parseAttributePath(fragment.replace(/^\./, ""));
  const prefixes = prefixesFor(fragment, "package", system).filter(
    (prefix) => prefix.length + path.length > 0,
  );
  const opened = Date.now();
  const flake = await resolver.flake(reference);
  // An impure nixpkgs reads the user's own configuration and overlays, of which the list knows nothing.
  const packageList = settings["pure-eval"] ? packageListUrl(flake) : undefined;
  return {
    label: reference,
    identity: JSON.stringify([text.startsWith(".") ? resolve(cwd, text) : text, system]),
    value: flake.outputs,
    places: prefixes.map((prefix) => ({
      prefix,
      path,
      ...(prefix[0] === "legacyPackages" && path.length === 0 && { packageList }),
    })),
    args: {},
    // An impure evaluation can read the files that git does not track.
    cleanTree: settings["pure-eval"] ? cleanTreeOf(flake.source, opened) : undefined,
  };
}

/** The list lies beside the tarball, in the folder of one release. That never changes, so the two always match. */
function packageListUrl({ source: { locked }, resolved }: Flake): string | undefined {
  if (locked.type !== "tarball" || resolved.dir !== "") return undefined;
  const [, folder] = channelRelease.exec(locked.url) ?? [];
  return folder && `${folder}/packages.json.br`;
}

/** The value of `--file` or `--expr`. */
export function expressionSource(
  label: string,
  root: NixValue,
  args: AutoArguments,
  cwd: string,
): SearchSource {
  return {
    label,
    identity: JSON.stringify([resolve(cwd, label)]),
    value: root,
    places: [{ prefix: [], path: [] }],
    args,
  };
}
