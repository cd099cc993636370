// `verifyCommit`: a commit must be signed by one of the SSH keys that the input lists.
import { splitLines } from "../../system/files/text-file.ts";
import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { uniqueSuffix } from "../../system/files/atomic-files.ts";
import { FirnError } from "../../system/errors.ts";
import { showUrl } from "../../system/http/urls.ts";
import { isJsonObject } from "../../system/text/json.ts";
import { parseJson } from "../../system/text/parse-json.ts";
import { type GitInput, invalidInput } from "../input.ts";
import type { Repository } from "./repository.ts";

/** Nix's names for the types of key. Not all are OpenSSH's, so the name that git gets is read from the key. */
const keyTypes = ["ssh-dsa", "ssh-ecdsa", "ssh-ecdsa-sk", "ssh-ed25519", "ssh-ed25519-sk", "ssh-rsa"];

/** Throws unless the commit has a good signature. A dirty tree has no commit, so it has none. */
export function verifyCommit(repository: Repository, rev: string | undefined, input: GitInput): void {
  if (!rev)
    throw new FirnError("fetch-failed", `'${showUrl(input.url)}' must be signed, but its tree is dirty`);
  const file = join(repository.context.directories.temporary, `firn-signers-${uniqueSuffix()}`);
  writeFileSync(file, allowedSigners(input), { flag: "wx" });
  try {
    const { status, stderr } = repository
      .with(`gpg.ssh.allowedSignersFile=${file}`)
      .attempt(["verify-commit", rev]);
    // Git would also accept a signature by any key in the user's GPG keyring.
    if (status === 0 && /^Good "git" signature for \* with /m.test(stderr)) return;
    throw new FirnError(
      "fetch-failed",
      `the commit ${rev} of '${showUrl(input.url)}' is not signed by a listed key`,
      { log: splitLines(stderr).filter(Boolean) },
    );
  } finally {
    rmSync(file);
  }
}

function allowedSigners({ publicKey, keytype, publicKeys = "[]" }: GitInput): string {
  const keys = [
    parseJson(publicKeys, "publicKeys"),
    publicKey ? [{ type: keytype, key: publicKey }] : [],
  ].flat();
  const lines = keys.map((entry) => {
    const { type = "ssh-ed25519", key } = isJsonObject(entry) ? entry : {};
    if (keyTypes.includes(String(type)) && /^[\w+/=]+$/.test(String(key ?? ""))) {
      const name = /^[\w@.-]*/.exec(Buffer.from(String(key), "base64").toString("latin1", 4))![0];
      return `* ${name} ${key}\n`;
    }
    throw invalidInput(
      `${JSON.stringify(entry)} is not an SSH public key`,
      `the types are ${keyTypes.join(", ")}`,
    );
  });
  return lines.join("");
}
