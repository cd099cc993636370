// The system's own libzstd, liblzma and libbz2, called on libuv's threads. They are as fast as the programs of
// the same names, with no process to start for each small file. The npm packages that bind them all need an
// install script, or a newer Node than 20.
import type { Engine, LibraryFormat } from "../formats.ts";
import { type Codecs, runCodec } from "./codec.ts";
import { bindBzip2 } from "./libbz2.ts";
import { bindXz } from "./liblzma.ts";
import { type Library, openLibrary } from "./library.ts";
import { bindZstd } from "./libzstd.ts";

const formats: Record<LibraryFormat, { files: string[]; bind: (library: Library) => Codecs }> = {
  zstd: {
    files: ["libzstd.so.1", "/opt/homebrew/lib/libzstd.1.dylib", "/usr/local/lib/libzstd.1.dylib"],
    bind: bindZstd,
  },
  xz: { files: ["liblzma.so.5", "/usr/lib/liblzma.5.dylib"], bind: bindXz },
  bzip2: { files: ["libbz2.so.1", "libbz2.so.1.0", "/usr/lib/libbz2.1.0.dylib"], bind: bindBzip2 },
};

const loaded = new Map<LibraryFormat, Engine | undefined>();

/** The system's library for a format, if it has one. */
export function nativeEngine(format: LibraryFormat): Engine | undefined {
  if (!loaded.has(format)) {
    const library = openLibrary(formats[format].files);
    loaded.set(format, library && engineOf(formats[format].bind(library)));
  }
  return loaded.get(format);
}

function engineOf(codecs: Codecs): Engine {
  return {
    compress: (source, options) => runCodec(codecs.encoder(options), source),
    decompress: (source, lending) => runCodec(codecs.decoder(), source, lending),
  };
}
