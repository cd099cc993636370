// Every builtin that needs no store.
import { nixVersion } from "../../system/installation.ts";
import type { Builtin } from "../builtin.ts";
import type { Runtime } from "../runtime.ts";
import { contextBuiltins } from "./contexts.ts";
import { controlBuiltins } from "./control.ts";
import { conversionBuiltins } from "./conversions.ts";
import { fileBuiltins } from "./files.ts";
import { genericClosure } from "./generic-closure.ts";
import { listBuiltins } from "./lists.ts";
import { numberBuiltins } from "./numbers.ts";
import { regexBuiltins } from "./regexes.ts";
import { setBuiltins } from "./sets.ts";
import { stringBuiltins } from "./strings.ts";
import { typeBuiltins } from "./types.ts";

export function languageBuiltins(nix: Runtime): Builtin[] {
  return [
    { name: "true", global: true, doc: "The Boolean true.", value: true },
    { name: "false", global: true, doc: "The Boolean false.", value: false },
    { name: "null", global: true, doc: "The value that stands for nothing.", value: null },
    { name: "nixVersion", doc: "The version of Nix whose language is spoken.", value: () => nixVersion },
    { name: "langVersion", doc: "A number that grows when the language's syntax does.", value: () => 6 },
    {
      name: "storeDir",
      doc: "The directory that store paths are in.",
      value: () => nix.settings.storeDirectory,
    },
    ...typeBuiltins,
    ...controlBuiltins(nix),
    ...numberBuiltins(nix),
    ...listBuiltins(nix),
    genericClosure(nix),
    ...setBuiltins(nix),
    ...stringBuiltins(nix),
    ...regexBuiltins(),
    ...contextBuiltins(nix),
    ...conversionBuiltins(nix),
    ...fileBuiltins(nix),
  ];
}
