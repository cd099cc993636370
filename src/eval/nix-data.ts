/** As `builtins.typeOf` names them. */
export type NixType = "null" | "bool" | "int" | "float" | "string" | "path" | "list" | "set" | "lambda";

/** A Nix value in JS. An integer is a `bigint` only where a `number` would round it. */
export type NixData = null | boolean | number | bigint | string | NixData[] | { [name: string]: NixData };
