// The other end of `ssh://`. That protocol has no errors: the program prints one, and ends.
import { type DerivedPath, parseDerivedPath } from "../formats/derived-path.ts";
import { type MessageReader, numberOfStatus } from "../formats/protocol/messages.ts";
import { type Command, commands, greetings, resultLayoutOf, versions } from "../formats/protocol/serve.ts";
import { isDerivationPath } from "../formats/store-path.ts";
import { closureOf } from "../store/closure/closure.ts";
import { importPaths } from "../store/files/export.ts";
import type { Store } from "../store/store.ts";
import { type Context, withSettings } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";
import { Events } from "../system/events.ts";
import { reportBuilding, reportRealising, substituteAvailable } from "./build-reports.ts";
import { type Client, Session } from "./session.ts";
import { addArchive } from "./uploads.ts";

export interface ServeOptions {
  /** Without it, the client can only query and download. */
  readonly write: boolean;
  /** Passes a line of a build's log to the client, which reads it from standard error. */
  log(line: string): void;
}

const writing: readonly Command[] = ["import", "add", "buildPaths", "buildDerivation"];

/** Answers until the client closes the connection. */
export async function serve(
  client: Client,
  store: Store,
  context: Context,
  options: ServeOptions,
): Promise<void> {
  const session = new Session(client, store, context);
  const answers = answersOf(session, await greet(session), options);
  for (let command; (command = await session.nextRequest(commands));) {
    if (writing.includes(command) && !options.write) {
      throw new FirnError("permission-denied", "changing this store is not allowed", {
        hint: "'nix-store --serve' needs --write for that",
      });
    }
    await answers[command]();
  }
}

/** Gives the version that both speak. */
async function greet(session: Session): Promise<number> {
  const { reader } = session;
  if ((await reader.number()) !== greetings.client)
    throw reader.malformed("is not one for 'nix-store --serve'");
  session.send(session.message().number(greetings.server).number(versions.newest));
  const theirs = await reader.number();
  if (theirs < versions.oldest) throw reader.malformed("is from a Nix older than 2.8");
  return Math.min(theirs, versions.newest);
}

function answersOf(
  session: Session,
  version: number,
  { write, log }: ServeOptions,
): Record<Command, () => Promise<void>> {
  const { reader, store } = session;
  const acknowledge = (): void => session.send(session.message().number(1));

  /** A request for a build ends with its limits. */
  async function readBuildContext(): Promise<Context> {
    const context = withSettings(session.buildContext, await readLimits(reader));
    return { ...context, events: new Events((event) => event.type === "log" && log(event.line)) };
  }

  return {
    async queryValidPaths() {
      const [root, substitute, paths] = [
        await reader.boolean(),
        await reader.boolean(),
        await reader.paths(),
      ];
      if (root && write) await store.roots?.addTemporary(paths);
      if (substitute && write) await substituteAvailable(store, paths, session.buildContext);
      session.send(session.message().paths(await store.queryValidPaths(paths)));
    },
    async queryPathInfos() {
      const answer = session.message();
      for (const path of await reader.paths()) {
        const info = await store.queryPathInfo(path);
        if (info) answer.servedPathInfo(info);
      }
      session.send(answer.path(undefined));
    },
    async queryClosure() {
      const [outputs, paths] = [await reader.boolean(), await reader.paths()];
      session.send(session.message().paths(await closureOf(store, paths, { outputs })));
    },
    readNar: async () => session.sendAll(store.readNar(await reader.path())),
    async import() {
      await importPaths(store, reader, session.context);
      acknowledge();
    },
    async add() {
      // As in Nix, whoever may write here needs no signature. The hashes are still checked.
      await addArchive(store, await reader.pathInfo(await reader.path()), reader, { checkSignatures: false });
      acknowledge();
    },
    async buildPaths() {
      const targets = (await reader.strings()).map((text) => parseTarget(text, store));
      const reports = await reportRealising(store, targets, "normal", await readBuildContext());
      const failure = reports.find(({ status }) => status !== "succeeded");
      if (!failure) return session.send(session.message().number(0));
      // Nix's server sends an exit status here, but its client reads the status of a build: it refuses 100, and takes 1
      // for success. Either way, the user never sees the message.
      session.send(session.message().number(numberOfStatus(failure.status)).string(failure.message));
    },
    async buildDerivation() {
      const drvPath = await reader.path();
      const derivation = await reader.derivation(drvPath);
      const report = await reportBuilding(store, drvPath, derivation, "normal", await readBuildContext());
      session.send(session.message().buildReport(report, resultLayoutOf(version), derivation));
    },
  };
}

async function readLimits(reader: MessageReader): Promise<Partial<Context["settings"]>> {
  const limits = {
    "max-silent-time": await reader.number(),
    timeout: await reader.number(),
    "max-build-log-size": await reader.number(),
  };
  // How often to repeat the build and whether to compare, which no Nix asks for any more.
  await reader.number();
  await reader.number();
  return { ...limits, "keep-failed": await reader.boolean() };
}

/** Here a bare .drv file means its outputs. */
function parseTarget(text: string, { directory }: Store): DerivedPath {
  const target = parseDerivedPath(text, directory, "!");
  return target.kind === "opaque" && isDerivationPath(target.path)
    ? { kind: "built", drvPath: target.path, outputs: "all" }
    : target;
}
