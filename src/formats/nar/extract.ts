import { type ByteStream, type ByteString, bytesToText } from "../../system/text/bytes.ts";
import { FirnError } from "../../system/errors.ts";
import { NarParser } from "./read.ts";

/** The contents of the file at a path such as "/bin/x", or "" for the root. The whole archive is checked. */
export async function* extractFile(nar: ByteStream, wanted: ByteString): AsyncGenerator<Uint8Array> {
  const parts: Buffer[] = [];
  let inside = false;
  let found = false;
  const parser = new NarParser({
    file: (path) => (found ||= inside = path === wanted),
    contents: (chunk) => inside && parts.push(chunk),
    endFile: () => (inside = false),
  });
  for await (const chunk of nar) {
    parser.write(chunk);
    yield* parts.splice(0);
  }
  parser.end();
  if (!found) {
    throw new FirnError(
      "file-not-found",
      `the NAR does not contain a regular file '${bytesToText(wanted) || "/"}'`,
    );
  }
}
