import { resolve } from "node:path";
import type { SecretKey } from "../../formats/signature.ts";
import { type Compression, type CompressOptions, parseCompression } from "../../system/compression/index.ts";
import type { Context } from "../../system/context.ts";
import type { Settings } from "../../system/settings/declarations.ts";
import { didYouMean } from "../../system/text/suggestions.ts";
import { splitWords } from "../../system/files/text-file.ts";
import { readSecretKey } from "../trust/read-secret-keys.ts";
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
  /** What holds for this cache in place of the user's settings. */
  readonly retrySettings: Partial<Settings>;
}

const retryParameters = {
  "retry-attempts": "download-attempts",
  "retry-delay": "filetransfer-retry-delay",
  "retry-delay-rate-limited": "filetransfer-retry-delay-rate-limited",
  "retry-max-delay": "filetransfer-retry-max-delay",
} as const;

/** With those of the back ends and of substituters, and some of Nix's that have no effect. */
const knownParameters = splitWords(`
  addressing-style compression compression-level endpoint index-debug-info local-nar-cache log-compression
  ls-compression multipart-chunk-size multipart-threshold multipart-upload narinfo-compression
  parallel-compression path-info-cache-size priority profile region retry-attempts retry-delay
  retry-delay-rate-limited retry-max-delay scheme secret-key secret-keys storage-class store system-features
  tls-certificate tls-private-key trusted want-mass-query write-nar-listing
`);

export function readCacheParameters(uri: StoreUri, context: Context): CacheParameters {
  for (const name of uri.parameters.keys()) {
    if (knownParameters.includes(name)) continue;
    context.events.warn(`a binary cache has no parameter '${name}'`, didYouMean(name, knownParameters));
  }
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
    retrySettings: Object.fromEntries(
      Object.entries(retryParameters)
        .filter(([parameter]) => uri.parameters.has(parameter))
        .map(([parameter, setting]) => [setting, integerParameter(uri, parameter)]),
    ),
  };
}
