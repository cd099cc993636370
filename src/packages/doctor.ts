// Looks over a machine's set-up, and says what to do about each fault.
import { accessSync, constants, statfsSync } from "node:fs";
import { join } from "node:path";
import { activationAdvice } from "../profile/login-shell.ts";
import { isOnPath } from "../profile/activation-shell-code.ts";
import { listFolder } from "../profile/generations/generations.ts";
import { hidingPrograms } from "../profile/hidden-programs.ts";
import { activeLink, activeProfile } from "../profile/profile.ts";
import { readManifest } from "../profile/manifest/read.ts";
import { storePathsOf } from "../profile/symlink-tree.ts";
import { chooseStore, findBestStore } from "../store/default-store.ts";
import { findLaunchTools } from "../store/rootless/launch-tools.ts";
import { adviseOnHomeStore } from "../store/rootless/advice.ts";
import { openStore } from "../store/open.ts";
import type { Store } from "../store/store.ts";
import { probeCache } from "../store/substitution/probe.ts";
import type { Context } from "../system/context.ts";
import { toFirnError } from "../system/errors.ts";
import { showUrl } from "../system/http/index.ts";
import { probeNamespaces } from "../system/process/namespaces.ts";
import { findProgram } from "../system/process/processes.ts";
import { countOf, formatSize } from "../system/text/sizes.ts";
import { listOf } from "../system/text/suggestions.ts";

export type Topic = "store" | "launcher" | "sandbox" | "profile" | "path" | "cache" | "space" | "programs";

export type Finding = {
  readonly topic: Topic;
  /** With a `warning`, Firn works less well. With an `error`, something does not work at all. */
  readonly status: "ok" | "warning" | "error";
  readonly message: string;
  readonly remedy?: string;
};

type Verdict = Omit<Finding, "topic">;

const lowSpace = 1024 ** 3;

const ok = (message: string): Verdict => ({ status: "ok", message });
const warning = (message: string, remedy: string): Verdict => ({ status: "warning", message, remedy });
const fault = (message: string, remedy: string): Verdict => ({ status: "error", message, remedy });

/** A check that fails is a finding too, so the others still run. */
export async function diagnose(context: Context): Promise<Finding[]> {
  const findings: Finding[] = [];
  async function check(topic: Topic, examine: () => Promise<Verdict[]> | Verdict[]): Promise<void> {
    try {
      findings.push(...(await examine()).map((verdict) => ({ topic, ...verdict })));
    } catch (error) {
      context.signal.throwIfAborted();
      const { message, hint = "put that right, and run 'firn doctor' again" } = toFirnError(error);
      findings.push({ topic, ...fault(message, hint) });
    }
  }

  let opened: Store | undefined;
  await check("store", () => explainChoice(context));
  await check("store", async () => checkAccess((opened = await openStore(undefined, context))));
  await check("sandbox", () => [checkSandbox(opened, context)]);
  await check("path", () => [checkPath(context)]);
  await check("programs", () => checkPrograms(context));
  if (!opened) return findings;
  const store = opened;
  try {
    await check("launcher", () => checkLauncher(store, context));
    await check("profile", () => checkProfile(store, context));
    await check("cache", () => checkCaches(store, context));
    await check("space", () => checkSpace(store));
  } finally {
    await store.close();
  }
  return findings;
}

async function explainChoice(context: Context): Promise<Verdict[]> {
  const { kind, uri, reason, rememberedIn } = await chooseStore(context);
  const message = `using '${showUrl(uri)}', because ${reason}`;
  if (!rememberedIn) return [ok(message)];
  const remembered = ok(`the choice is kept in '${rememberedIn}'`);
  if (kind !== "home") return [ok(message), remembered];
  const remedy = adviseOnHomeStore(await findBestStore(context), context.env);
  return [remembered, warning(`${message}; public caches cannot serve this store`, remedy)];
}

async function checkAccess(store: Store): Promise<Verdict[]> {
  const { version, trusted } = (await store.describe?.()) ?? {};
  if (!store.direct || !store.files)
    return [ok(`it answers${version ? ` as version ${version}` : ""}. ${describeTrust(trusted)}`)];
  const { physicalDirectory, stateDirectory } = store.files;
  for (const folder of [physicalDirectory, stateDirectory]) accessSync(folder, constants.W_OK);
  return [
    ok(`it has ${countOf((await store.index?.allPaths())?.length ?? 0, "path")} in '${physicalDirectory}'`),
  ];
}

function describeTrust(trusted: boolean | undefined): string {
  if (trusted === undefined) return "It doesn't have a notion of trusted users, or does not tell";
  return trusted
    ? "You are trusted by it"
    : "You are not trusted by it, so it ignores your own caches and keys";
}

function checkLauncher({ files, directory }: Store, { env }: Context): Verdict[] {
  if (!files || files.physicalDirectory === directory.path) return [];
  const probe = findLaunchTools(env);
  return [
    probe.available
      ? ok(`programs see the store as '${directory.path}', through a user namespace`)
      : fault(`programs made for '${directory.path}' cannot start: ${probe.cause}`, probe.remedy),
  ];
}

function checkSandbox(store: Store | undefined, { settings, env }: Context): Verdict {
  if (store?.builder) return ok("the store runs builds itself, under its own settings");
  if (settings.sandbox === "false")
    return warning("builds are not isolated", "set 'sandbox = true' in firn.conf");
  const probe = probeNamespaces("sandbox", env);
  if (probe.available) return ok("builds run in namespaces of their own");
  return settings["sandbox-fallback"]
    ? warning(`builds are not isolated: ${probe.cause}`, probe.remedy)
    : fault(`nothing can be built: ${probe.cause}`, `${probe.remedy}, or set 'sandbox-fallback = true'`);
}

async function checkProfile(store: Store, context: Context): Promise<Verdict[]> {
  const profile = activeProfile(context);
  const manifest = await readManifest(profile, () => store);
  const paths = new Set(storePathsOf(store, manifest));
  const missing = paths.size - (await store.queryValidPaths(paths)).size;
  return [
    missing === 0
      ? ok(`'${profile}' has ${countOf(manifest.size, "package")}`)
      : fault(
          `this store lacks ${countOf(missing, "path")} of '${profile}'`,
          "use the profile's own store, or install its packages again",
        ),
  ];
}

function checkPath(context: Context): Verdict {
  const link = activeLink(context);
  const bin = join(link, "bin");
  if (!isOnPath(link, context.env)) return warning(`'${bin}' is not on PATH`, activationAdvice(context.env));
  const hiding = hidingPrograms(link, listFolder(bin), context.env);
  return hiding.length === 0
    ? ok(`'${bin}' is on PATH`)
    : warning(
        `the profile's programs are hidden by ${listOf(hiding.slice(0, 5))}, earlier on PATH`,
        "activate the profile last in your shell's start-up file",
      );
}

function checkPrograms({ env }: Context): Verdict[] {
  const uses = Object.entries({ npm: "firnpkgs and npm packages", git: "flakes in git repositories" });
  const missing = uses.filter(([name]) => !findProgram(name, env.PATH));
  if (missing.length === 0) return [ok("npm and git are installed")];
  return missing.map(([name, use]) =>
    warning(`${use} need '${name}', which is not on PATH`, `install ${name}`),
  );
}

async function checkCaches(store: Store, context: Context): Promise<Verdict[]> {
  const { substitute, substituters, offline } = context.settings;
  if (!substitute || substituters.length === 0) return [ok("none is in use, so packages are built here")];
  if (offline) return [ok("none was tried, since Firn is offline")];
  return Promise.all(substituters.map((address) => checkCache(address, store, context)));
}

async function checkCache(address: string, store: Store, context: Context): Promise<Verdict> {
  const { route, failure } = await probeCache(address, store, context);
  const [cache, way] = [`'${showUrl(address)}'`, route ? ` ${route}` : ""];
  if (!failure) return ok(`${cache} answers${way}`);
  const { message, hint = "check the address and the network, or take it out of 'substituters'" } = failure;
  return warning(`${cache} fails${way}: ${message}`, hint);
}

function checkSpace({ files }: Store): Verdict[] {
  if (!files) return [];
  const { bavail, bsize } = statfsSync(files.physicalDirectory);
  const message = `${formatSize(bavail * bsize)} is free on the store's file system`;
  return [
    bavail * bsize < lowSpace ? warning(`only ${message}`, "run 'firn store gc --delete-old'") : ok(message),
  ];
}
