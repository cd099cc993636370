import { resolve } from "node:path";
import { generateKeyPair } from "../../../formats/signature.ts";
import { replaceFile } from "../../../system/files/atomic-files.ts";
import type { Operation } from "./operation.ts";

export const generateKey: Operation = {
  arguments: ["NAME", "SECRET-FILE", "PUBLIC-FILE"],
  run({ args, context }) {
    const [name = "", secretFile = "", publicFile = ""] = args.paths;
    const { secretKey, publicKey } = generateKeyPair(name);
    replaceFile(resolve(context.cwd, secretFile), secretKey, { durable: true, mode: 0o600 });
    replaceFile(resolve(context.cwd, publicFile), publicKey, { durable: true });
  },
};
