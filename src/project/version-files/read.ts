// The tools that a folder asks for in the files of other version managers.
import { join } from "node:path";
import { readOptionalText } from "../../system/files/whole-file.ts";
import { splitLines, splitWords } from "../../system/files/text-file.ts";
import { isJsonObject } from "../../system/text/json.ts";
import { parseJson } from "../../system/text/parse-json.ts";

export interface AskedTool {
  readonly file: string;
  /** As the file has it. */
  readonly asked: string;
  /** Its name in firnpkgs or nixpkgs. */
  readonly name: string;
  /** The installables that may supply it, the best first. None if what is asked for is no version. */
  readonly installables: readonly string[];
}

/** Where asdf's name is not the package's. */
const packageNames = new Map(
  Object.entries({ nodejs: "node", python: "python3", golang: "go", postgres: "postgresql", java: "jdk" }),
);

/** Node's long-term releases, which are the even ones from 4 on. */
const codeNames = "argon boron carbon dubnium erbium fermium gallium hydrogen iron jod krypton".split(" ");

/** The other keys of `engines` name hosts, such as an editor, and no tools. */
const engines = ["node", "npm", "pnpm", "yarn", "bun", "deno"];

/** Each tool once. A file that names one version goes before a range in package.json. */
export function readVersionFiles(folder: string): AskedTool[] {
  const linesOf = (file: string): string[] =>
    splitLines(readOptionalText(join(folder, file), "the file"))
      .map((line) => line.replace(/#.*/, "").trim())
      .filter((line) => line !== "");
  const tools = [
    ...[".nvmrc", ".node-version"].flatMap((file) => {
      // nvm keeps lines of the form KEY=VALUE for later use.
      const version = linesOf(file).find((line) => !/^\w+\s*=/.test(line));
      return version === undefined ? [] : askedTool(file, "node", version);
    }),
    ...linesOf(".tool-versions").map((line) => {
      const [name = "", version = ""] = splitWords(line);
      return askedTool(".tool-versions", name, version);
    }),
    ...toolsOfPackage(join(folder, "package.json")),
  ];
  return tools.filter((tool) => tools.find(({ name }) => name === tool.name) === tool);
}

function toolsOfPackage(path: string): AskedTool[] {
  const json = parseJson(readOptionalText(path, "the file") || "{}", `'${path}'`);
  if (!isJsonObject(json)) return [];
  const [, manager, version = ""] =
    /^([^@]+)@?([^+]*)/.exec(typeof json.packageManager === "string" ? json.packageManager : "") ?? [];
  return [
    ...(manager ? [askedTool("package.json", manager, version)] : []),
    ...Object.entries(isJsonObject(json.engines) ? json.engines : {}).map(([name, range]) => {
      const tool = askedTool("package.json", name, String(range));
      return engines.includes(name) ? tool : { ...tool, installables: [] };
    }),
  ];
}

function askedTool(file: string, word: string, version: string): AskedTool {
  const name = packageNames.get(word) ?? word;
  const installables = /^\w[\w.+-]*$/.test(name) ? installablesFor(name, version.trim()) : [];
  return { file, asked: `${word} ${version}`.trim(), name, installables };
}

function installablesFor(name: string, version: string): string[] {
  if (/^(\*|x|lts|lts\/\*|)$/.test(version)) return [name];
  if (/^(latest|node|stable|current)$/.test(version)) return name === "node" ? ["node@*"] : [name];
  const release = codeNames.indexOf(version.toLowerCase().replace(/^lts[/-]/, ""));
  if (name === "node" && release >= 0) return [`node@${4 + 2 * release}`];
  const range = version.replace(/^v(?=\d)/, "");
  if (!/^[\d<>=^~][\w\s.*<>=^~|-]*$/.test(range)) return [];
  // From version 2 on, Yarn is published under another name.
  if (name === "yarn" && /^[>=^~\s]*([2-9]|\d\d)/.test(range)) return [`npm:@yarnpkg/cli-dist@${range}`];
  // nixpkgs has one release of each line, so an exact version is seldom there.
  const [, major, minor] = /^(\d+)(\.\d+)\.?\d*$/.exec(range) ?? [];
  return [...new Set(major ? [range, major + minor!, major] : [range])].map((each) => `${name}@${each}`);
}
