// Builtins for JSON, TOML, XML and hashes.
import {
  hashBytes,
  parseHash,
  parseHashAlgorithm,
  parseHashFormat,
  printDigest,
} from "../../formats/hash.ts";
import type { ByteString } from "../../system/text/bytes.ts";
import type { Builtin } from "../builtin.ts";
import { ContextBuilder } from "../values/context.ts";
import { parseJson } from "../data/json.ts";
import { parseToml } from "../data/toml.ts";
import { forceAttrs, forcePlainString, forceString, requireAttribute } from "../values/expect.ts";
import { printJson } from "../printers/json.ts";
import { printXml } from "../printers/xml.ts";
import type { Runtime } from "../runtime.ts";
import { textOf, type Lazy, type NixString, type Value } from "../values/values.ts";

export function conversionBuiltins(nix: Runtime): Builtin[] {
  function printedBy(print: typeof printJson | typeof printXml, value: Lazy): NixString {
    const context = new ContextBuilder();
    return context.attachTo(print(nix, value, context));
  }

  function parsed(document: Lazy, parse: (text: string, file?: string) => Value): Value {
    const text = forcePlainString(document);
    return parse(text, nix.lastRead?.contents === text ? nix.lastRead.path : undefined);
  }

  return [
    {
      name: "toJSON",
      args: ["value"],
      doc: "`value` as JSON. A path is copied to the store, and a set with `outPath` or `__toString` becomes that.",
      run: (value) => printedBy(printJson, value),
    },
    {
      name: "fromJSON",
      args: ["text"],
      doc: "The value of the JSON document `text`.",
      run: (text) => parsed(text, parseJson),
    },
    {
      name: "fromTOML",
      global: true,
      args: ["text"],
      doc: "The value of the TOML 1.0 document `text`. Dates and times need the feature `parse-toml-timestamps`.",
      run: (text) =>
        parsed(text, (toml, file) =>
          parseToml(toml, nix.settings.experimentalFeatures.includes("parse-toml-timestamps"), file),
        ),
    },
    {
      name: "toXML",
      args: ["value"],
      doc: "`value` as an XML document, with an element for each value in it.",
      run: (value) => printedBy(printXml, value),
    },
    {
      name: "hashString",
      args: ["algorithm", "string"],
      doc: 'The hash of `string` in base 16. `algorithm` is "md5", "sha1", "sha256" or "sha512".',
      run: (algorithm, string) =>
        hashBytes(parseHashAlgorithm(forcePlainString(algorithm)), textOf(forceString(string)) as ByteString)
          .hex,
    },
    {
      name: "convertHash",
      args: ["options"],
      doc: 'Given `{ hash, toHashFormat, hashAlgo ? }`, writes the hash as "base16", "nix32", "base64" or "sri". `hashAlgo` is needed if the hash does not name it.',
      run(options) {
        const attrs = forceAttrs(options);
        const read = (name: string): string => forcePlainString(requireAttribute(attrs, name));
        const hash = read("hash");
        const algorithm = attrs.has("hashAlgo") ? parseHashAlgorithm(read("hashAlgo")) : undefined;
        const format = read("toHashFormat");
        if (format === "base32") nix.host.log("warning", 'the hash format "base32" is now called "nix32"');
        return printDigest(parseHash(hash, algorithm), parseHashFormat(format));
      },
    },
  ];
}
