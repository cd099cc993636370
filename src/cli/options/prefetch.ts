import { defineFlags } from "../command.ts";

export const prefetchFlags = defineFlags({
  name: { value: "name", description: "Name the store path this, and not after the URL" },
  unpack: { description: "Unpack the tar or zip archive, and hash the tree" },
  executable: { description: "Make the file executable, and hash it as a NAR" },
});
