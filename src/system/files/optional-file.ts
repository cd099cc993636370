import { readFileSync } from "node:fs";
import { errnoOf, toFirnError } from "../errors.ts";
import { decodeText } from "./text-file.ts";

/** The text of a file that a person may have written, or "" if there is none. `what` names it in errors. */
export function readOptionalText(path: string, what: string): string {
  try {
    return decodeText(readFileSync(path));
  } catch (error) {
    if (errnoOf(error) === "ENOENT") return "";
    throw toFirnError(error, `read ${what} '${path}'`);
  }
}
