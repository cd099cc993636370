import { chmodSync, lstatSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { mayUseNetwork } from "../../formats/derivation/kinds.ts";
import { unpackNar } from "../../store/files/unpack.ts";
import { decompress } from "../../system/compression/index.ts";
import { removeTree } from "../../system/files/disk-trees.ts";
import { toFirnError } from "../../system/errors.ts";
import { download, showUrl } from "../../system/http/index.ts";
import type { BuiltinCall } from "./call.ts";

/** Downloads `url`. With `unpack` it is a NAR archive, and with `executable` a program. */
export async function fetchurl(call: BuiltinCall): Promise<void> {
  if (!mayUseNetwork(call.build.derivation))
    throw call.invalid("must be a fixed-output or impure derivation");
  for (const mirror of mirrorUrls(call)) {
    try {
      return await fetchFrom(mirror, call);
    } catch (error) {
      call.context.events.debug(`a hashed mirror failed: ${toFirnError(error).message}`);
      removeTree(call.out);
    }
  }
  await fetchFrom(call.attribute("url"), call);
}

function mirrorUrls({ build, context }: BuiltinCall): string[] {
  const output = build.derivation.outputs.get("out")!;
  if (output.kind !== "fixed" || output.address.method !== "flat") return [];
  const { algorithm, hex } = output.address.hash;
  return context.settings["hashed-mirrors"].map(
    (mirror) => `${mirror.replace(/\/$/, "")}/${algorithm}/${hex}`,
  );
}

async function fetchFrom(url: string, call: BuiltinCall): Promise<void> {
  const { body } = await download(url, call.context);
  if (!call.flag("unpack")) await writeFile(call.out, body);
  else await unpackNar(url.endsWith(".xz") ? decompress("xz", body, `'${showUrl(url)}'`) : body, call.out);
  // Changing the mode of a symlink would change that of its target.
  if (call.flag("executable") && lstatSync(call.out).isFile()) chmodSync(call.out, 0o755);
}
