import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { parseSecretKey, type SecretKey } from "../../formats/signature.ts";
import type { Context } from "../../system/context.ts";
import { toFirnError } from "../../system/errors.ts";
import { decodeText } from "../../system/files/text-file.ts";

export function readSecretKey(path: string, { cwd }: Pick<Context, "cwd">): SecretKey {
  try {
    return parseSecretKey(decodeText(readFileSync(resolve(cwd, path))), `the key in '${path}'`);
  } catch (error) {
    throw toFirnError(error, `read the secret key '${path}'`);
  }
}

/** The keys that sign what is built here. */
export function readSigningKeys(context: Pick<Context, "cwd" | "settings">): SecretKey[] {
  return context.settings["secret-key-files"].map((path) => readSecretKey(path, context));
}
