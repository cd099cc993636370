// Prints this Node's real file and its shared libraries, if its version is at least the argument.
// find-node.sh gives this to whatever is named `node`.
const { node, bun, deno } = process.versions;
const rank = (version) => version.split(".")[0] * 1000 + Number(version.split(".")[1]);
if (bun || deno || rank(node) < rank(process.argv[2])) process.exit(1);
// Some are no files, such as macOS's own libraries.
const libraries = process.report.getReport().sharedObjects.filter(require("node:fs").existsSync);
console.log([process.execPath, ...libraries].join("\n"));
