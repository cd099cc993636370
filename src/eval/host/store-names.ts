import { StoreDirectory } from "../../formats/store-directory.ts";
import type { StorePath } from "../../formats/store-path.ts";
import { type Context, parseElement, pathElement } from "../../lang/values/context.ts";
import { ContextString } from "../../lang/values/values.ts";
import type { DerivedPath } from "../../formats/derived-path.ts";
import { type ByteString, bytesToText, textToBytes } from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";

/** Converts between store paths and the byte strings of the language. */
export class StoreNames {
  readonly directory: StoreDirectory;
  /** The store directory with a final slash. */
  readonly prefix: string;

  constructor(storeDirectory: string) {
    this.directory = new StoreDirectory(storeDirectory);
    this.prefix = textToBytes(`${storeDirectory}/`);
  }

  print(path: StorePath): ByteString {
    return (this.prefix + path) as ByteString;
  }

  parse(text: string): StorePath {
    return this.directory.parse(bytesToText(text as ByteString));
  }

  /** The store path as a string that depends on it. */
  string(path: StorePath): ContextString {
    const text = this.print(path);
    return new ContextString(text, [pathElement(text)]);
  }

  /** The object that a canonical path is or is in, if any. */
  objectOf(path: string): StorePath | undefined {
    if (!path.startsWith(this.prefix)) return undefined;
    const end = path.indexOf("/", this.prefix.length);
    const name = path.slice(this.prefix.length, end < 0 ? undefined : end);
    return /^[0-9a-df-np-sv-z]{32}-[\w+.?=-]+$/.test(name) ? (name as StorePath) : undefined;
  }

  /** The store path in a context element, which is known to be well formed. */
  ofElement(path: string): StorePath {
    if (path.startsWith("!")) {
      throw new FirnError(
        "unsupported",
        "a derivation that is the output of another one cannot be built yet",
        {
          hint: "import the output, which builds it during evaluation",
        },
      );
    }
    return path.slice(this.prefix.length) as StorePath;
  }

  derivedPaths(context: Context): DerivedPath[] {
    return [...context].sort().map((element) => {
      const dependency = parseElement(element);
      const path = this.ofElement(dependency.path);
      return dependency.kind === "output"
        ? { kind: "built", drvPath: path, outputs: [dependency.output] }
        : { kind: "opaque", path };
    });
  }
}
