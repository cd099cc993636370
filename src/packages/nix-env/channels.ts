// Channels: archives of Nix expressions that a user subscribes to. They are the packages of a profile of their own.
import { existsSync, realpathSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import { fetchFile } from "../../fetch/download.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { changeClassicProfile } from "../../profile/nix-env/change.ts";
import type { ClassicElement } from "../../profile/nix-env/manifest.ts";
import { channelListFile, defaultExpression } from "../../profile/nix-env/default-paths.ts";
import type { CommitOptions } from "../../profile/generations/make-generation.ts";
import { type Profile, readLink } from "../../profile/profile.ts";
import type { Store } from "../../store/store.ts";
import { type Context, withSettings } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import { replaceFile, replaceSymlink } from "../../system/files/atomic-files.ts";
import { readOptionalText } from "../../system/files/whole-file.ts";
import { splitLines, splitWords } from "../../system/files/text-file.ts";
import { HttpError, isNotFound, request, showUrl } from "../../system/http/index.ts";
import { didYouMean } from "../../system/text/suggestions.ts";
import { realisePaths } from "../installables/build.ts";
import type { Workspace } from "../workspace.ts";
import { elementOf } from "./package.ts";
import { packagesIn } from "./package-set.ts";

/** The URL of each channel, by name. */
export type Channels = Map<string, string>;

export function readChannels(context: Context): Channels {
  const lines = splitLines(readOptionalText(channelListFile(context), "the list of channels"));
  const entries = lines.map(splitWords).flatMap(([written, name]): [string, string][] => {
    if (written === undefined || written.startsWith("#")) return [];
    const url = written.replace(/\/+$/, "");
    return [[name ?? basename(url), url]];
  });
  return new Map([...new Map(entries)].sort(([a], [b]) => (a < b ? -1 : 1)));
}

function writeChannels(channels: Channels, context: Context): void {
  const file = channelListFile(context);
  const lines = [...channels.keys()].sort().map((name) => `${channels.get(name)} ${name}\n`);
  // People link this file into their dotfiles.
  replaceFile(existsSync(file) ? realpathSync(file) : file, lines.join(""), { durable: true });
}

export function addChannel(url: string, given: string | undefined, context: Context): void {
  const name = given ?? basename(url).replace(/-(un)?stable$/, "");
  if (!/^(file|https?):\/\/\S+$/.test(url))
    throw new FirnError("usage", `'${showUrl(url)}' is not the URL of a channel`, {
      hint: "it starts with https://, http:// or file://",
    });
  if (!/^\w[\w.-]*$/.test(name))
    throw new FirnError("usage", `'${name}' cannot be the name of a channel`, {
      hint: "use letters, digits, '_', '.' and '-'",
    });
  writeChannels(readChannels(context).set(name, url), context);
}

/** Unsubscribes, and takes the channel's files out of the profile. */
export async function removeChannel(
  name: string,
  profile: Profile,
  store: Store,
  context: Context,
  options: CommitOptions,
): Promise<void> {
  const channels = readChannels(context);
  if (!channels.delete(name))
    context.events.warn(`there is no channel named '${name}'`, didYouMean(name, channels.keys()));
  writeChannels(channels, context);
  await changeClassicProfile(store, profile, context, options, (installed) =>
    installed.filter((element) => !isOf(name, element)),
  );
}

/** Downloads the named channels, or all. The others stay as they are, and the result is one generation. */
export async function updateChannels(
  names: readonly string[],
  profile: Profile,
  workspace: Workspace,
  options: CommitOptions,
): Promise<void> {
  const { store, context } = workspace;
  const channels = readChannels(context);
  const unknown = names.find((name) => !channels.has(name));
  if (unknown !== undefined) {
    throw new FirnError("usage", `there is no channel named '${unknown}'`, {
      hint: didYouMean(unknown, channels.keys()) ?? "subscribe to it with --add",
    });
  }
  const updated = new Map<string, ClassicElement>();
  for (const [name, url] of channels)
    if (names.length === 0 || names.includes(name)) updated.set(name, await unpack(name, url, workspace));
  await changeClassicProfile(store, profile, context, options, (installed) =>
    [...channels.keys()].flatMap(
      (name) => updated.get(name) ?? installed.filter((element) => isOf(name, element)),
    ),
  );

  const folder = defaultExpression(context);
  // Long ago this was a link to the channels themselves.
  if (readLink(folder) !== undefined) rmSync(folder);
  replaceSymlink(join(folder, "channels"), profile);
}

/** A channel's package has its name, and perhaps a version from its URL. */
function isOf(channel: string, { name }: ClassicElement): boolean {
  return name === channel || (name.startsWith(channel) && /^-\d/.test(name.slice(channel.length)));
}

const unpacker = `{ name, channelName, src }: derivation {
  inherit name channelName;
  src = builtins.storePath src;
  builder = "builtin:unpack-channel";
  system = "builtin";
  preferLocalBuild = true;
}`;

async function unpack(channelName: string, url: string, workspace: Workspace): Promise<ClassicElement> {
  const { store, evaluator, context } = workspace;
  const name = channelName + (/-\d.*/.exec(basename(url))?.[0] ?? "");
  const src = store.directory.print(await download(url, store, withSettings(context, { "tarball-ttl": 0 })));
  const [unpacked] = await packagesIn(
    evaluator.expression(unpacker).apply({ name, channelName, src }),
    {},
    workspace,
  );
  const { element, targets } = await elementOf(unpacked!, store);
  await realisePaths(targets, workspace);
  return element;
}

/** The URL is an archive, or a folder that has one. */
async function download(url: string, store: Store, context: Context): Promise<StorePath> {
  if (/\.tar\.(gz|bz2|xz)$/.test(url)) return fetchFile({ url, name: basename(url) }, store, context);
  const folder = await followRedirects(url, context);
  const fetch = (name: string): Promise<StorePath> =>
    fetchFile({ url: `${folder}/${name}`, name }, store, context);
  try {
    return await fetch("nixexprs.tar.xz");
  } catch (error) {
    if (!isNotFound(error)) throw error;
    return fetch("nixexprs.tar.bz2").catch((second: unknown) =>
      Promise.reject((isNotFound(second) ? error : second) as Error),
    );
  }
}

/** A channel's URL may lead to its latest release, without leading there for the files below it. */
async function followRedirects(url: string, context: Context): Promise<string> {
  if (url.startsWith("file:")) return url;
  try {
    const response = await request(url, context);
    response.discard();
    const target = response.url.replace(/\/+$/, "");
    // The response's URL has no password.
    return target === showUrl(url) ? url : target;
  } catch (error) {
    if (error instanceof HttpError) return url;
    throw error;
  }
}
