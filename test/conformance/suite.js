import { describe, it } from "vitest";
import { lacks } from "../support/programs.js";
import { corpusFolder, lacksCorpus } from "./corpus.js";

/**
 * A `describe` that needs folders of the `corpus`, outside `programs`, and perhaps `more`, which maps a description
 * to whether the thing is there. If any is missing, the suite is skipped and the summary says which.
 */
export function suite(name, { corpus = [], programs = [], more = {} }, define) {
  const absent = corpus.filter((folder) => lacksCorpus(folder));
  const missing = [
    ...(absent.length > 0 ? [`${absent.join(", ")} in ${corpusFolder} (set FIRN_CORPUS)`] : []),
    ...programs.filter((program) => lacks(program)).map((program) => `the program ${program}`),
    ...Object.keys(more).filter((thing) => !more[thing]),
  ];
  const skip = () => it("has what it needs", (test) => test.skip(`it needs ${missing.join("; ")}`));
  describe(name, missing.length > 0 ? skip : define);
}
