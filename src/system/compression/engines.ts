// Picks the code that does a format.
import type { ByteStream, Lending } from "../text/bytes.ts";
import { runCodec } from "./codec.ts";
import { throughDuplex } from "./duplex.ts";
import type { CodecOptions, Compression, CompressOptions } from "./index.ts";
import { loadNative } from "./native.ts";

export interface Engine {
  compress(source: ByteStream, options: CompressOptions): ByteStream;
  decompress(source: ByteStream, lending: Lending): ByteStream;
}

const chunkSize = 256 * 1024;

export async function engineFor(
  format: Exclude<Compression, "none">,
  options: CodecOptions,
): Promise<Engine> {
  if (format === "gzip" || format === "br") return zlibEngine(format);
  const native = options.portable ? undefined : loadNative(format);
  if (!native) return (await import("./portable.ts")).portable[format];
  return {
    compress: (source, options) => runCodec(native.encoder(options), source),
    decompress: (source, lending) => runCodec(native.decoder(), source, lending),
  };
}

async function zlibEngine(format: "gzip" | "br"): Promise<Engine> {
  const zlib = await import("node:zlib");
  if (format === "gzip") {
    return {
      compress: (source, { level }) => throughDuplex(source, zlib.createGzip({ chunkSize, level })),
      decompress: (source) => throughDuplex(source, zlib.createGunzip({ chunkSize })),
    };
  }
  return {
    // Brotli's own default, 11, manages about a megabyte a second.
    compress: (source, { level = 6 }) => {
      const params = { [zlib.constants.BROTLI_PARAM_QUALITY]: level };
      return throughDuplex(source, zlib.createBrotliCompress({ chunkSize, params }));
    },
    decompress: (source) => throughDuplex(source, zlib.createBrotliDecompress({ chunkSize })),
  };
}
