// Source files as editors save them.
import { EvalError } from "../errors.ts";
import { originName, type Origin } from "../sources.ts";

const utf8Mark = "\xef\xbb\xbf";
/** A byte-order mark, or two ASCII characters that each come with a zero byte. */
const utf16Start = /^(?:\xff\xfe|\xfe\xff|[^\0]\0[^\0]\0|\0[^\0]\0[^\0])/;

/** Source text without a UTF-8 byte-order mark. UTF-16 is refused by name. */
export function withoutByteOrderMark(text: string, origin: Origin): string {
  if (utf16Start.test(text.slice(0, 4))) {
    throw new EvalError("syntax", `'${originName(origin)}' is encoded in UTF-16, which Nix code cannot be`, {
      hint: "save it as UTF-8",
    });
  }
  return text.startsWith(utf8Mark) ? text.slice(utf8Mark.length) : text;
}
