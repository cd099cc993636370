import { FirnError } from "../system/errors.ts";

declare const storePath: unique symbol;

/**
 * A store object's base name, `HASH-NAME`, known to be well formed. It sorts as Nix's does and can key
 * a Map. A `StoreDirectory` turns it into a full path and back.
 */
export type StorePath = string & { readonly [storePath]: true };

export const hashPartLength = 32;
const maxNameLength = 211;

export function parseBaseName(baseName: string): StorePath {
  if (!/^[0-9a-df-np-sv-z]{32}-/.test(baseName)) {
    throw new FirnError(
      "invalid-store-path",
      `'${baseName}' is not a store path: it does not start with a hash`,
    );
  }
  checkStoreName(baseName.slice(hashPartLength + 1));
  return baseName as StorePath;
}

/** Throws unless `name` can be the name of a store object. */
export function checkStoreName(name: string): void {
  const fault = faultOfName(name);
  if (fault === undefined) return;
  throw new FirnError("invalid-store-path", `'${name}' is not a valid store path name: ${fault}`, {
    hint: "a name has letters, digits and + - . _ ? =",
  });
}

const dotsFirst = /^\.\.?(-|$)/;
const illegalCharacter = /[^\w+.?=-]/u;

function faultOfName(name: string): string | undefined {
  if (name === "") return "it is empty";
  if (name.length > maxNameLength) return `it is longer than ${maxNameLength} characters`;
  if (dotsFirst.test(name)) return "its first part may not be '.' or '..'";
  const illegal = illegalCharacter.exec(name);
  return illegal ? `it contains the illegal character '${illegal[0]}'` : undefined;
}

export function hashPartOf(path: StorePath): string {
  return path.slice(0, hashPartLength);
}

export function nameOf(path: StorePath): string {
  return path.slice(hashPartLength + 1);
}

export function isDerivationPath(path: StorePath): boolean {
  return path.endsWith(".drv");
}
