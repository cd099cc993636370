import { resolve } from "node:path";
import { parseSecretKey, type SecretKey } from "../../formats/signature.ts";
import type { Context } from "../../system/context.ts";
import { readText } from "../../system/files/whole-file.ts";

export function readSecretKey(path: string, { cwd }: Pick<Context, "cwd">): SecretKey {
  return parseSecretKey(
    readText(resolve(cwd, path), "the secret key", "invalid-key"),
    `the key in '${path}'`,
  );
}

/** The keys that sign what is built here. */
export function readSigningKeys(context: Pick<Context, "cwd" | "settings">): SecretKey[] {
  return context.settings["secret-key-files"].map((path) => readSecretKey(path, context));
}
