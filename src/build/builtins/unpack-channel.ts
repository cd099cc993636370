import { mkdirSync } from "node:fs";
import { withUnpacked } from "../../fetch/archive/unpack.ts";
import { writeNar } from "../../formats/nar/write.ts";
import { logicalTree } from "../../store/rootless/logical-tree.ts";
import { unpackNar } from "../../store/files/unpack.ts";
import { type ByteString, bytesToText, textToBytes } from "../../system/text/bytes.ts";
import { resolveSymlinks } from "../../system/files/symlinks.ts";
import type { BuiltinCall } from "./call.ts";

/** Unpacks the archive `src`, and names its one top entry `channelName`. */
export async function unpackChannel(call: BuiltinCall): Promise<void> {
  const name = call.attribute("channelName");
  if (/^\.{0,2}$|\//.test(name))
    throw call.invalid(`needs a plain file name as 'channelName', not '${name}'`);
  const origin = call.input(call.attribute("src"));
  const files = logicalTree(call.build.store);
  const file = resolveSymlinks(files, textToBytes(origin));
  const content = files.read(textToBytes(call.input(file ? bytesToText(file) : origin)));
  await withUnpacked({ content, origin }, call.context, async (tree) => {
    const [top, ...others] = tree.list("/" as ByteString).keys();
    if (top === undefined || others.length > 0)
      throw call.invalid(`needs '${origin}' to have exactly one top entry`);
    mkdirSync(call.out);
    await unpackNar(writeNar(tree, `/${top}` as ByteString), `${call.out}/${name}`);
  });
}
