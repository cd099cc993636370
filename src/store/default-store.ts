// Which store a command uses when the user names none.
import { accessSync, constants, existsSync, readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { replaceFile } from "../system/files/atomic-files.ts";
import type { Context } from "../system/context.ts";
import { FirnError, toFirnError } from "../system/errors.ts";
import { isJsonObject } from "../system/text/json.ts";
import { parseJson } from "../system/text/parse-json.ts";
import type { NamespaceFault } from "../system/process/namespaces.ts";
import { findHomeStore } from "./rootless/home-store.ts";
import type { Store } from "./store.ts";

const automaticKinds = ["daemon", "system", "private-root", "home"] as const;
type AutomaticKind = (typeof automaticKinds)[number];

interface Decision {
  readonly kind: AutomaticKind;
  readonly reason: string;
}

export interface StoreChoice {
  readonly kind: AutomaticKind | "configured";
  readonly uri: string;
  /** Why this store, in words that can follow "because". */
  readonly reason: string;
  /** The file that keeps the choice, if it is kept. */
  readonly rememberedIn?: string;
}

/** The store that Firn would choose today. */
export interface BestStore extends Decision {
  readonly uri: string;
  /** Why there is none better than a home store. */
  readonly fault?: NamespaceFault;
}

/**
 * The first store that applies. The choice is remembered, because a user's packages would seem to
 * vanish if it changed. `nixFolder` is where the machine keeps its store.
 */
export async function chooseStore(context: Context, nixFolder = "/nix"): Promise<StoreChoice> {
  const { settings, env } = context;
  if (settings.store !== "auto" && settings.store !== "") {
    return { kind: "configured", uri: settings.store, reason: "--store, NIX_REMOTE or a setting names it" };
  }
  const stateDirectory = env.NIX_STATE_DIR || join(nixFolder, "var/nix");
  const socket = socketOf(stateDirectory, context);
  if (env.NIX_STORE_DIR || env.NIX_STATE_DIR) {
    const uri = !canWrite(stateDirectory) && (await answers(socket)) ? "daemon" : "local";
    return { kind: "configured", uri, reason: "NIX_STORE_DIR or NIX_STATE_DIR places it" };
  }

  const file = choiceFile(context);
  const remembered = recall(file);
  const decision = remembered ? await revisit(remembered, socket) : await findBestStore(context, nixFolder);
  if (!remembered) remember(file, decision, context);
  const { kind, reason } = decision;
  return { kind, reason, uri: await uriOf(kind, dirname(file)), rememberedIn: file };
}

export async function findBestStore(context: Context, nixFolder = "/nix"): Promise<BestStore> {
  const decision = await decide(nixFolder, context);
  return { ...decision, uri: await uriOf(decision.kind, dirname(choiceFile(context))) };
}

/** Makes a store the choice from now on. */
export function keepChoice({ kind, reason }: Decision, context: Context): void {
  replaceFile(choiceFile(context), `${JSON.stringify({ version: 1, kind, reason })}\n`, { durable: true });
}

/** Whether this is the store that Firn falls back on, which no public cache can serve. */
export function isHomeStore({ files }: Store, context: Context): boolean {
  const place = join(dirname(choiceFile(context)), "store");
  return files?.physicalDirectory === place && !context.env.NIX_STORE_DIR;
}

function choiceFile({ directories }: Context): string {
  return join(directories.data, "firn/store-choice.json");
}

function socketOf(stateDirectory: string, { env }: Context): string {
  return env.NIX_DAEMON_SOCKET_PATH || join(stateDirectory, "daemon-socket/socket");
}

const byDaemon: Decision = { kind: "daemon", reason: "a Nix daemon answers" };

async function decide(nixFolder: string, context: Context): Promise<Omit<BestStore, "uri">> {
  if (await answers(socketOf(join(nixFolder, "var/nix"), context))) return byDaemon;
  if (["store", "var/nix/db"].every((folder) => canWrite(join(nixFolder, folder)))) {
    return { kind: "system", reason: `${nixFolder} is writable` };
  }
  const { findLaunchTools } = await import("./rootless/launch-tools.ts");
  const probe = findLaunchTools(context.env);
  return probe.available
    ? { kind: "private-root", reason: `${nixFolder} is not writable, and user namespaces work` }
    : { kind: "home", reason: `${nixFolder} is not writable, and ${probe.cause}`, fault: probe };
}

/** A daemon that was installed since serves the same store, and takes away the right to write to it. */
async function revisit(decision: Decision, socket: string): Promise<Decision> {
  return decision.kind === "system" && (await answers(socket)) ? byDaemon : decision;
}

async function uriOf(kind: AutomaticKind, data: string): Promise<string> {
  const folder = (name: string): string => resolve(data, name).split("/").map(encodeURIComponent).join("/");
  switch (kind) {
    case "daemon":
      return "daemon";
    case "system":
      return "local";
    case "private-root":
      return `local?root=${folder("root")}`;
    case "home": {
      const { directory, hasMoved } = await findHomeStore(data);
      const real = hasMoved ? `&real=${folder("store")}` : "";
      return `local?store=${folder(directory)}${real}&state=${folder("var/nix")}&log=${folder("var/log/nix")}`;
    }
  }
}

function recall(file: string): Decision | undefined {
  if (!existsSync(file)) return undefined;
  const record = parseJson(readFileSync(file), `'${file}'`, "invalid-store");
  const { kind, reason } = isJsonObject(record) ? record : { kind: undefined, reason: undefined };
  const known = automaticKinds.find((candidate) => candidate === kind);
  if (known && typeof reason === "string") return { kind: known, reason };
  throw new FirnError("invalid-store", `'${file}' does not name a store`, {
    hint: "delete it, and Firn will choose again",
  });
}

function remember(file: string, decision: Decision, context: Context): void {
  const { events } = context;
  if (decision.kind === "home") {
    events.warn(
      `using a store in '${dirname(file)}', because ${decision.reason}; public binary caches cannot serve it`,
      "firnpkgs and npm packages work as usual; 'firn doctor' says more",
    );
  }
  try {
    keepChoice(decision, context);
  } catch (error) {
    events.debug(toFirnError(error).message);
  }
}

/** Whether the folder can be written, or else created. */
function canWrite(folder: string): boolean {
  if (!existsSync(folder)) return canWrite(dirname(folder));
  try {
    accessSync(folder, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

async function answers(socket: string): Promise<boolean> {
  if (!existsSync(socket)) return false;
  const { connectTo } = await import("../system/process/socket-address.ts");
  return new Promise((resolve) => {
    const connection = connectTo(socket)
      .on("connect", () => {
        connection.destroy();
        resolve(true);
      })
      .on("error", () => resolve(false));
  });
}
