import { FirnError } from "../../system/errors.ts";
import { parseSize } from "../../system/text/sizes.ts";

/** The value of a flag such as `--max`. */
export function sizeFlag(flag: string, text: string | undefined): number | undefined {
  const size = text === undefined ? undefined : parseSize(text);
  if (text === undefined || size !== undefined) return size;
  throw new FirnError("usage", `'${text}' is not a size for ${flag}`, {
    hint: "write it as in '4096', '500M' or '10G'",
  });
}
