// Picks the code that does a format.
import { throughDuplex } from "./duplex.ts";
import type { CodecOptions, Compression, Engine } from "./formats.ts";
import { nativeEngine } from "./native/index.ts";

const chunkSize = 256 * 1024;

export async function engineFor(
  format: Exclude<Compression, "none">,
  options: CodecOptions,
): Promise<Engine> {
  if (format === "gzip" || format === "br") return zlibEngine(format);
  const native = options.portable || format === "lzma" ? undefined : nativeEngine(format);
  return native ?? (await import("./portable.ts")).portable[format];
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
