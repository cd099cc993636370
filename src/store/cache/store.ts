import { type CacheInfo, type NarInfo, parseNarInfo, printNarInfo } from "../../formats/narinfo.ts";
import type { Hash } from "../../formats/hash.ts";
import { printDigest } from "../../formats/hash.ts";
import {
  type OutputId,
  type Realisation,
  hashedRealisationFileName,
  realisationFileName,
  realisationFromHashedJson,
  realisationFingerprint,
  realisationFromValueJson,
  realisationValueToJson,
} from "../../formats/build-trace-entry.ts";
import { signPathInfo, signText } from "../../formats/signature.ts";
import type { StoreDirectory } from "../../formats/store-directory.ts";
import { hashPartOf, type StorePath } from "../../formats/store-path.ts";
import type { ByteStream, Lending } from "../../system/text/bytes.ts";
import { compress, decompress, parseCompression } from "../../system/compression/index.ts";
import { mapConcurrently, remember } from "../../system/concurrency.ts";
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import { showUrl } from "../../system/http/index.ts";
import { openLater } from "../../system/streams.ts";
import { sortedJson } from "../../system/text/json.ts";
import { parseJson } from "../../system/text/parse-json.ts";
import { stageFile } from "../../system/files/staged-file.ts";
import { verifiedNar } from "../trust/check-incoming.ts";
import {
  type AddOptions,
  type IncomingObject,
  missingReference,
  requirePathInfo,
  type Store,
} from "../store.ts";
import { nameOfPath } from "./backend.ts";
import { FileBackend } from "./file-backend.ts";
import type { CacheFiles } from "./files.ts";
import type { CacheParameters } from "./parameters.ts";
import { NarUploader } from "./upload.ts";

export const cacheInfoName = "nix-cache-info";

const narInfoName = (hashPart: string): string => `${hashPart}.narinfo`;
const logName = (drvPath: StorePath): string => nameOfPath(`log/${drvPath}`);

/** A store that is a set of static files. A narinfo is written only after all that it leads to. */
export class BinaryCacheStore implements Store {
  readonly uri: string;
  readonly index: Store["index"];
  readonly signatures: Store["signatures"] = {
    add: (path, signatures) => this.addSignatures(path, signatures),
  };
  readonly logs: Store["logs"] = {
    read: (drvPath) => this.cache.backend.get(logName(drvPath), "log"),
    write: (drvPath, log) => this.writeLog(drvPath, log),
  };
  readonly buildTrace: Store["buildTrace"] = {
    query: async (id, drvHash) =>
      (await this.queryRealisation(id)) ?? (drvHash && this.queryHashedRealisation(id, await drvHash())),
    register: (realisation) => this.registerRealisation(realisation),
  };

  /** This run's answers, by hash part. */
  private readonly narInfos = new Map<string, { fresh: boolean; answer: Promise<NarInfo | undefined> }>();
  private created?: Promise<void>;

  /** `info` is undefined where there is no cache yet. */
  constructor(
    private readonly cache: CacheFiles,
    readonly directory: StoreDirectory,
    readonly info: CacheInfo | undefined,
    private readonly parameters: CacheParameters,
    private readonly context: Context,
  ) {
    this.uri = cache.uri;
    const all = (): Promise<NarInfo[]> => this.allNarInfos();
    this.index = cache.backend.list && {
      allPaths: async () => (await all()).map((info) => info.path),
      referrers: async (path) =>
        (await all()).flatMap((info) => (info.references.includes(path) ? info.path : [])),
      derivers: async () => [],
    };
  }

  /** Fails unless there is a cache here already. */
  requireInfo(): CacheInfo {
    if (this.info) return this.info;
    throw new FirnError(
      "invalid-store",
      `'${this.uri}' is not a binary cache: it offers no ${cacheInfoName}`,
      {
        hint: "check its URL, and that you may read it",
      },
    );
  }

  async queryPathInfo(path: StorePath, { fresh = false } = {}): Promise<NarInfo | undefined> {
    const info = await this.lookUp(hashPartOf(path), fresh);
    return info?.path === path ? info : undefined;
  }

  /** This decides what is uploaded, so it does not go by what earlier runs saw. */
  async queryValidPaths(paths: Iterable<StorePath>): Promise<Set<StorePath>> {
    const infos = await Promise.all([...paths].map((path) => this.queryPathInfo(path, { fresh: true })));
    return new Set(infos.flatMap((info) => info?.path ?? []));
  }

  async queryPathFromHashPart(hashPart: string): Promise<StorePath | undefined> {
    return /^\w{32}$/.test(hashPart) ? (await this.lookUp(hashPart, false))?.path : undefined;
  }

  readNar(path: StorePath, lending?: Lending): ByteStream {
    return openLater(async () => {
      const info = (await requirePathInfo(this, path)) as NarInfo;
      const { narFolder } = this.parameters;
      return narFolder ? this.keptNar(info, narFolder) : this.downloadNar(info, lending);
    });
  }

  async add(objects: readonly IncomingObject[], { repair, concurrency }: AddOptions = {}): Promise<void> {
    const missing = await this.checkBatch(objects, repair ?? false);
    if (missing.length > 0) await this.create();
    const uploader = new NarUploader(this.cache, this.directory, this.parameters, this.context);
    const published = new Map<StorePath, Promise<void>>();
    const publish = async (object: IncomingObject): Promise<void> => {
      const { info } = object;
      const download = await uploader.upload(object, repair ?? false);
      for (const reference of info.references) if (reference !== info.path) await published.get(reference);
      const signatures = this.parameters.keys.map((key) => signPathInfo(this.directory, info, key));
      await this.writeNarInfo({ ...info, download, signatures: [...info.signatures, ...signatures] });
    };
    await mapConcurrently(missing, concurrency ?? this.context.settings["max-substitution-jobs"], (object) =>
      remember(published, object.info.path, () => publish(object)),
    );
  }

  /** A folder can always be made a cache, but a server that is none is likely a wrong URL. */
  async describe(): Promise<object> {
    if (this.cache.backend.isRemote) this.requireInfo();
    return {};
  }

  /** Drops what earlier runs remember of a path. */
  forget(path: StorePath): void {
    this.cache.forget(narInfoName(hashPartOf(path)));
  }

  async close(): Promise<void> {
    this.cache.close();
  }

  private lookUp(hashPart: string, fresh: boolean): Promise<NarInfo | undefined> {
    const known = this.narInfos.get(hashPart);
    if (known && (known.fresh || !fresh)) return known.answer;
    const name = narInfoName(hashPart);
    const answer = this.cache.read(
      name,
      (text) => parseNarInfo(this.directory, text, `${this.uri}/${name}`),
      { fresh },
    );
    this.narInfos.set(hashPart, { fresh, answer });
    answer.catch(() => this.narInfos.delete(hashPart));
    return answer;
  }

  private async allNarInfos(): Promise<NarInfo[]> {
    const hashParts = (await this.cache.backend.list!()).flatMap(
      (name) => /^(\w{32})\.narinfo$/.exec(name)?.[1] ?? [],
    );
    const infos = await Promise.all(hashParts.sort().map((hashPart) => this.lookUp(hashPart, false)));
    return infos.filter((info) => info !== undefined);
  }

  private async keptNar(info: NarInfo, folder: string): Promise<ByteStream> {
    const kept = new FileBackend(folder, false);
    const name = `${printDigest(info.narHash, "nix32")}.nar`;
    const nar = (): ByteStream => openLater(() => this.downloadNar(info));
    const open = (): ByteStream => verifiedNar({ info, nar }, this.directory);
    if (!(await kept.exists(name))) await kept.put(name, { size: info.narSize, open });
    return (await kept.get(name))!;
  }

  private async downloadNar({ path, download }: NarInfo, lending?: Lending): Promise<ByteStream> {
    const compression = parseCompression(download.compression);
    const body = await this.cache.open(download.url, "nar");
    const subject = `the NAR '${showUrl(download.url)}' of '${this.directory.print(path)}'`;
    if (body) return decompress(compression, body, subject, lending);
    this.forget(path);
    throw new FirnError("path-not-valid", `${subject} does not exist in binary cache '${this.uri}'`);
  }

  /** The objects to upload. All their references must be here, or among them. */
  private async checkBatch(objects: readonly IncomingObject[], repair: boolean): Promise<IncomingObject[]> {
    const valid = await this.queryValidPaths(repair ? [] : objects.map(({ info }) => info.path));
    const missing = objects.filter(({ info }) => !valid.has(info.path));
    const coming = new Set(missing.map(({ info }) => info.path));
    const needed = missing.flatMap(({ info }) => info.references.filter((path) => !coming.has(path)));
    const present = await this.queryValidPaths(new Set(needed));
    for (const { info } of missing) {
      const absent = info.references.find((path) => !coming.has(path) && !present.has(path));
      if (absent) throw missingReference(info.path, absent, this.directory);
    }
    return missing;
  }

  /** What is remembered of the cache may be from before it was emptied, so this asks again. */
  private create(): Promise<void> {
    return (this.created ??= this.cache
      .read(cacheInfoName, String, { fresh: true, longestLife: 1 })
      .then((text) => {
        if (text !== undefined) return undefined;
        return this.cache.write(cacheInfoName, `StoreDir: ${this.directory.path}\n`, "text/x-nix-cache-info");
      }));
  }

  private async writeNarInfo(info: NarInfo): Promise<void> {
    const hashPart = hashPartOf(info.path);
    const text = printNarInfo(this.directory, info);
    await this.cache.write(
      narInfoName(hashPart),
      text,
      "text/x-nix-narinfo",
      this.parameters.encodings.narinfo,
    );
    this.narInfos.set(hashPart, {
      fresh: true,
      answer: Promise.resolve(parseNarInfo(this.directory, text, hashPart)),
    });
  }

  private async addSignatures(path: StorePath, signatures: readonly string[]): Promise<void> {
    await this.queryPathInfo(path, { fresh: true });
    const info = (await requirePathInfo(this, path)) as NarInfo;
    await this.writeNarInfo({ ...info, signatures: [...info.signatures, ...signatures] });
  }

  private async writeLog(drvPath: StorePath, log: ByteStream): Promise<void> {
    await this.create();
    const contentEncoding = this.cache.encodingFor(this.parameters.encodings.log);
    const body = await stageFile(
      compress(contentEncoding ?? "none", log),
      this.context.directories.temporary,
    );
    const kind = { contentType: "text/plain; charset=utf-8", contentEncoding };
    await this.cache.backend.put(logName(drvPath), body, kind).finally(body.close);
  }

  private queryRealisation(id: OutputId): Promise<Realisation | undefined> {
    const name = nameOfPath(realisationFileName(id));
    return this.cache.read(name, (text) =>
      realisationFromValueJson(id, parseJson(text, `${this.uri}/${name}`)),
    );
  }

  private queryHashedRealisation(id: OutputId, drvHash: Hash): Promise<Realisation | undefined> {
    const name = nameOfPath(hashedRealisationFileName(drvHash, id.output));
    return this.cache.read(name, (text) =>
      realisationFromHashedJson(id, drvHash, parseJson(text, `${this.uri}/${name}`)),
    );
  }

  private async registerRealisation(realisation: Realisation): Promise<void> {
    await this.create();
    const own = this.parameters.keys.map((key) => signText(realisationFingerprint(realisation), key));
    const signatures = [...new Set([...realisation.signatures, ...own])];
    const text = sortedJson(realisationValueToJson({ ...realisation, signatures }));
    await this.cache.write(nameOfPath(realisationFileName(realisation)), text, "application/json");
  }
}
