// Questions about paths.
import { locateOutputs } from "../../build/locate-outputs.ts";
import { pathsOf } from "../../formats/derived-path.ts";
import type { MessageWriter } from "../../formats/protocol/messages.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { readDerivation } from "../../store/derivations.ts";
import { requireCapability, requirePathInfo, type Store } from "../../store/store.ts";
import { hasCode } from "../../system/errors.ts";
import { withSubstituters } from "../../store/with-substituters.ts";
import { substituteAvailable } from "../build-reports.ts";
import type { Session } from "../session.ts";
import { type Requests, onPath } from "./request.ts";
import type { PathInfo } from "../../formats/path-info.ts";

export function queries(
  session: Session,
): Pick<
  Requests,
  | "isValid"
  | "queryReferrers"
  | "queryDerivers"
  | "queryAllPaths"
  | "queryPathInfo"
  | "readNar"
  | "queryOutputs"
  | "queryPathFromHashPart"
  | "queryValidPaths"
  | "querySubstitutable"
  | "querySubstitutes"
> {
  const { reader, store } = session;
  const answer = (): MessageWriter => session.message();
  const findSubstitutes = (paths: readonly StorePath[]): Promise<PathInfo[]> =>
    withSubstituters(store, session.context, async (substituters) =>
      (await Promise.all(paths.map((path) => substituters.find(path)))).flatMap((found) => found?.info ?? []),
    );
  return {
    isValid: onPath(session, async (path) =>
      answer().boolean((await store.queryValidPaths([path])).has(path)),
    ),
    queryReferrers: onPath(session, async (path) =>
      answer().paths(await requireCapability(store, "index").referrers(path)),
    ),
    queryDerivers: onPath(session, async (path) =>
      answer().paths(await requireCapability(store, "index").derivers(path)),
    ),
    queryAllPaths: async () => async () => answer().paths(await requireCapability(store, "index").allPaths()),
    queryPathInfo: onPath(session, async (path) => {
      const info = await store.queryPathInfo(path);
      return info ? answer().boolean(true).pathDetails(info) : answer().boolean(false);
    }),
    readNar: onPath(session, async (path) => {
      await store.roots?.addTemporary([path]);
      await requirePathInfo(store, path);
      return store.readNar(path);
    }),
    queryOutputs: onPath(session, async (drvPath) => {
      const { outputs } = await readDerivation(store, drvPath);
      const message = answer().number(outputs.size);
      for (const name of outputs.keys()) message.string(name).path(await findOutput(store, drvPath, name));
      return message;
    }),
    async queryPathFromHashPart() {
      const hashPart = await reader.string();
      return async () => answer().path(await store.queryPathFromHashPart(hashPart));
    },
    async queryValidPaths() {
      const [paths, substitute] = [await reader.paths(), await reader.boolean()];
      return async () => {
        if (substitute) await substituteAvailable(store, paths, session.buildContext);
        return answer().paths(await store.queryValidPaths(paths));
      };
    },
    async querySubstitutable() {
      const paths = await reader.paths();
      return async () => answer().paths((await findSubstitutes(paths)).map(({ path }) => path));
    },
    async querySubstitutes() {
      // Each path comes with a content address, which matters only to a cache for another store directory.
      const asked = await reader.list(async () => [await reader.path(), await reader.string()] as const);
      return async () => {
        const found = await findSubstitutes(asked.map(([path]) => path));
        const message = answer().number(found.length);
        for (const { path, deriver, references, narSize, download } of found)
          message
            .path(path)
            .path(deriver)
            .paths(references)
            .number(download?.size ?? 0)
            .number(narSize);
        return message;
      };
    },
  };
}

async function findOutput(store: Store, drvPath: StorePath, name: string): Promise<StorePath | undefined> {
  try {
    return pathsOf(await locateOutputs({ kind: "built", drvPath, outputs: [name] }, store, store))[0];
  } catch (error) {
    if (hasCode(error, "path-not-valid")) return undefined;
    throw error;
  }
}
