// Requests about roots, garbage and damage.
import { repairPaths } from "../../build/realise.ts";
import { collectActions } from "../../formats/protocol/daemon.ts";
import type { MessageReader } from "../../formats/protocol/messages.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { addPermanentRoot } from "../../store/collector/add-root.ts";
import { optimiseStore } from "../../store/local/optimise-store.ts";
import { checkStore } from "../../store/local/verify-database.ts";
import { type CollectOptions, requireCapability, type Collector } from "../../store/store.ts";
import { FirnError } from "../../system/errors.ts";
import type { Session } from "../session.ts";
import { type Agreement, type Requests, onPath, acknowledge } from "./request.ts";

export function gcAndVerify(
  session: Session,
  agreement: Agreement,
): Pick<
  Requests,
  | "addTemporaryRoot"
  | "addIndirectRoot"
  | "addPermanentRoot"
  | "findRoots"
  | "collectGarbage"
  | "optimise"
  | "verify"
> {
  const { reader, store } = session;
  const collector = (): Collector => requireCapability(store, "collector");
  return {
    addTemporaryRoot: onPath(session, (path) => acknowledge(session, store.roots?.addTemporary([path]))),
    async addIndirectRoot() {
      const link = await reader.string();
      return async () =>
        acknowledge(
          session,
          requireCapability(store, "roots").addIndirect(link, async () => {}),
        );
    },
    async addPermanentRoot() {
      const [path, link] = [await reader.path(), await reader.string()];
      return async () => {
        await addPermanentRoot(store, path, link);
        return session.message().string(link);
      };
    },
    findRoots: async () => async () => {
      const roots = await collector().findRoots();
      const message = session.message().number(roots.length);
      for (const { holder, path } of roots) message.string(holder).path(path);
      return message;
    },
    async collectGarbage() {
      const { listLive, ...options } = await readCollectOptions(reader, agreement);
      return async () => {
        if (options.ignoreLiveness)
          throw new FirnError("permission-denied", "a client is not allowed to ignore liveness");
        const { paths, bytesFreed } = await collector().collect(options);
        const dead = new Set(paths);
        const listed = listLive
          ? (await requireCapability(store, "index").allPaths()).filter((path) => !dead.has(path))
          : dead;
        return session
          .message()
          .paths(listed)
          .number(options.dryRun ? 0 : bytesFreed)
          .number(0);
      };
    },
    optimise: async () => () => acknowledge(session, optimiseStore(store, session.buildContext)),
    async verify() {
      const [contents, repairs] = [await reader.boolean(), await reader.boolean()];
      return async () => {
        const context = session.buildContext;
        const repair = repairs ? (path: StorePath) => repairPaths(store, [path], context) : undefined;
        return session.message().boolean(!(await checkStore(store, context, { contents, repair })));
      };
    },
  };
}

async function readCollectOptions(
  reader: MessageReader,
  { has }: Agreement,
): Promise<CollectOptions & { listLive: boolean }> {
  const action = await reader.choice(collectActions, "way to collect");
  let choice: Pick<CollectOptions, "only" | "withReferrers"> = {};
  if (!has("collectSome")) {
    const only = await reader.paths();
    if (action === "deleteThese") choice = { only };
  } else if (!(await reader.boolean())) {
    choice = { only: await reader.paths(), withReferrers: await reader.boolean() };
  }
  const limits = { ignoreLiveness: await reader.boolean(), maxBytes: await reader.number() };
  for (let obsolete = 0; obsolete < 3; obsolete++) await reader.number();
  const listLive = action === "listLive";
  return {
    ...choice,
    ...limits,
    listLive,
    dryRun: listLive || action === "listDead",
    skipAlive: action !== "deleteThese",
  };
}
