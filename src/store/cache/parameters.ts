import { resolve } from "node:path";
import type { SecretKey } from "../../formats/signature.ts";
import { type Compression, type CompressOptions, parseCompression } from "../../system/compression/index.ts";
import type { Context } from "../../system/context.ts";
import { readSecretKey } from "../keys.ts";
import { booleanParameter, integerParameter, type StoreUri } from "../uri.ts";

/** What the parameters of a cache's URI ask for. */
export interface CacheParameters {
  readonly compression: Compression;
  readonly compressOptions: CompressOptions;
  readonly keys: readonly SecretKey[];
  readonly writeListing: boolean;
  readonly indexDebugInfo: boolean;
  readonly encodings: Readonly<Record<"narinfo" | "ls" | "log", Compression | undefined>>;
  /** A folder that keeps the NARs that were read. */
  readonly narFolder?: string;
}

export function readCacheParameters(uri: StoreUri, context: Context): CacheParameters {
  const optional = <T>(name: string, parse: (text: string) => T): T | undefined => {
    const text = uri.parameters.get(name);
    return text ? parse(text) : undefined;
  };
  const compression = optional("compression", parseCompression) ?? "xz";
  const level = integerParameter(uri, "compression-level");
  const keyFiles = [
    uri.parameters.get("secret-key") ?? "",
    ...(uri.parameters.get("secret-keys") ?? "").split(","),
  ];
  return {
    compression,
    compressOptions: {
      level: level === -1 ? undefined : level,
      parallel: booleanParameter(uri, "parallel-compression"),
    },
    keys: keyFiles.filter(Boolean).map((file) => readSecretKey(file, context)),
    writeListing: booleanParameter(uri, "write-nar-listing") ?? false,
    indexDebugInfo: booleanParameter(uri, "index-debug-info") ?? false,
    encodings: {
      narinfo: optional("narinfo-compression", parseCompression),
      ls: optional("ls-compression", parseCompression),
      log: optional("log-compression", parseCompression),
    },
    narFolder: optional("local-nar-cache", (folder) => resolve(context.cwd, folder)),
  };
}
