// Requests about the outputs of content-addressed derivations.
import { copyRealisations } from "../../store/copy.ts";
import type { Session } from "../session.ts";
import type { Agreement, Requests } from "./request.ts";
import type { OutputId } from "../../formats/build-trace-entry.ts";

export function buildTrace(
  session: Session,
  { has }: Agreement,
): Pick<Requests, "queryRealisation" | "registerRealisation"> {
  const { reader, store } = session;
  const readId = async (): Promise<OutputId> => ({
    drvPath: await reader.path(),
    output: await reader.string(),
  });
  return {
    async queryRealisation() {
      if (!has("buildTrace")) {
        // An older client asks by a hash that the store does not keep.
        await reader.string();
        return async () => session.message().strings([]);
      }
      const id = await readId();
      return async () => {
        const found = await store.buildTrace?.query(id);
        const message = session.message().boolean(found !== undefined);
        return found ? message.path(found.path).strings(found.signatures) : message;
      };
    },
    async registerRealisation() {
      if (!has("buildTrace")) {
        await reader.string();
        return async () =>
          session.context.events.warn("this store keeps no build trace for a Nix older than 2.35");
      }
      const realisation = {
        ...(await readId()),
        path: await reader.path(),
        signatures: await reader.strings(),
      };
      // Unlike a path, an entry comes with no way to waive its signature.
      return () => copyRealisations(store, [realisation], session.context);
    },
  };
}
