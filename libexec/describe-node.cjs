// Prints this Node's real file and its shared libraries, if its version is at least the argument.
// find-node.sh gives this to whatever is named `node`.
if (
  parseInt(process.versions.node, 10) < Number(process.argv[2]) ||
  process.versions.bun ||
  process.versions.deno
)
  process.exit(1);
// Some are no files, such as macOS's own libraries.
const libraries = process.report.getReport().sharedObjects.filter(require("node:fs").existsSync);
console.log([process.execPath, ...libraries].join("\n"));
