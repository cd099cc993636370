import type { HashFormat } from "../../../formats/hash.ts";
import { defineGroup, type Loader } from "../../command.ts";

function conversion(name: string, format: HashFormat): Loader {
  return async () => ({ default: (await import("./to-format.ts")).conversionCommand(name, format) });
}

export default defineGroup({
  summary: "Compute and convert hashes",
  examples: [{ description: "Hash a folder as the store would", command: "firn hash path ./src" }],
  commands: {
    convert: () => import("./convert.ts"),
    file: () => import("./file.ts"),
    path: () => import("./path.ts"),
    "to-base16": conversion("to-base16", "base16"),
    "to-base32": conversion("to-base32", "nix32"),
    "to-base64": conversion("to-base64", "base64"),
    "to-sri": conversion("to-sri", "sri"),
  },
});
