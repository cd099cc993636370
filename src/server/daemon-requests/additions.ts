// Requests that bring objects, signatures and logs.
import { parseMethodAndAlgorithm } from "../../formats/content-address.ts";
import type { MessageReader } from "../../formats/protocol/messages.ts";
import { parseBaseName } from "../../formats/store-path.ts";
import { requireCapability, type AddOptions } from "../../store/store.ts";
import type { Session } from "../session.ts";
import { addArchive, addArchives, addContents, withFrames } from "../uploads.ts";
import { type Requests, acknowledge } from "./request.ts";

export function additions(
  session: Session,
): Pick<Requests, "addOne" | "addMany" | "addContents" | "addSignatures" | "addBuildLog"> {
  const { reader, store } = session;
  const readOptions = async (): Promise<AddOptions> => ({
    repair: await reader.boolean(),
    checkSignatures: !(await reader.boolean()),
  });
  return {
    async addOne() {
      const [info, options] = [await reader.pathInfo(await reader.path()), await readOptions()];
      return () => withFrames(session, (frames) => addArchive(store, info, frames, options));
    },
    async addMany() {
      const options = await readOptions();
      return () => withFrames(session, (frames) => addArchives(store, frames, options));
    },
    async addContents() {
      const [name, hashing] = [await reader.string(), await reader.string()];
      const rest = { references: await reader.paths(), repair: await reader.boolean() };
      return () =>
        withFrames(session, async (frames) => {
          const contents = { name, ...parseMethodAndAlgorithm(hashing.replace(/^fixed:/, "")), ...rest };
          return session.message().pathInfo(await addContents(session, contents, frames.rest()));
        });
    },
    async addSignatures() {
      const [path, signatures] = [await reader.path(), await reader.strings()];
      return async () => acknowledge(session, requireCapability(store, "signatures").add(path, signatures));
    },
    async addBuildLog() {
      const drvPath = parseBaseName(await reader.string());
      const write = async (frames: MessageReader): Promise<void> =>
        requireCapability(store, "logs").write(drvPath, frames.rest());
      return () => acknowledge(session, withFrames(session, write));
    },
  };
}
