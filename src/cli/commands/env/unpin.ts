import { definePinning } from "./pin.ts";

export default definePinning(false, {
  summary: "Let pinned packages be upgraded again",
  examples: [{ description: "Release TypeScript", command: "firn env unpin typescript" }],
});
