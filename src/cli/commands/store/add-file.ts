import { addCommand } from "./add.ts";

export default addCommand("flat", {
  summary: "Add a file to the store by the hash of its bytes, as fetchurl would",
  examples: [{ description: "Supply a download by hand", command: "firn store add-file hello-2.12.tar.gz" }],
});
