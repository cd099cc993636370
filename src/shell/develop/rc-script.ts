// Bash code that puts a shell into a recorded build environment.
import { join } from "node:path";
import type { Settings } from "../../system/settings/declarations.ts";
import { shellQuote } from "../../system/text/shell-quoting.ts";
import { splitWords } from "../../system/files/text-file.ts";
import { type BuildEnvironment, scalarOf, type Variable } from "./build-environment.ts";

export interface ScriptOptions {
  /** `$out` and the other outputs become folders of this one. */
  readonly outputsFolder: string;
  /** Store paths to replace, with what replaces them. */
  readonly redirects?: ReadonlyMap<string, string>;
  /** Where the files of structured attributes go, if there is no `temporaryFolder`. */
  readonly attributesFolder: string;
  /** The shell's TMPDIR. Without it the user's own stays, as nothing would ever remove a new one. */
  readonly temporaryFolder?: string;
  /** Lines that run once the variables are set. */
  readonly beforeHook?: readonly string[];
}

/** Every name under which a build finds its temporary folder. */
export const temporaryVariables = ["NIX_BUILD_TOP", "TMP", "TMPDIR", "TEMP", "TEMPDIR"];

/** Their values are true only inside a build, so the user's own stay. */
const buildOnly = new Set([
  ...temporaryVariables,
  ...splitWords(
    "BASHOPTS HOME NIX_ENFORCE_PURITY NIX_LOG_FD NIX_REMOTE PPID SHELLOPTS SSL_CERT_FILE TERM TZ UID",
  ),
]);

/** The user's entries stay, after the environment's. If there are none, what programs then assume does. */
const searchPaths = new Map([
  ["PATH", ""],
  ["XDG_DATA_DIRS", "/usr/local/share:/usr/share"],
]);

export function rcScript(environment: BuildEnvironment, options: ScriptOptions): string {
  const rewrite = rewriter(new Map([...outputFolders(environment, options), ...(options.redirects ?? [])]));
  const quote = (text: string): string => shellQuote(rewrite(text));
  const { variables, bashFunctions, structuredAttrs } = environment;
  const temporary = options.temporaryFolder;
  const attributes = shellQuote(temporary ?? options.attributesFolder);
  return [
    ...(structuredAttrs && temporary === undefined ? [`mkdir -p ${attributes}`] : []),
    "unset shellHook",
    ...Object.entries(variables)
      .filter(([name]) => !buildOnly.has(name) && /^[A-Za-z_]\w*$/.test(name))
      .map(([name, variable]) => assignment(name, variable, quote)),
    ...Object.entries(bashFunctions).map(([name, body]) => `${name} ()\n{\n${rewrite(body)}}`),
    `NIX_BUILD_TOP=${temporary === undefined ? '"${TMPDIR:-/tmp}"' : shellQuote(temporary)}`,
    `export ${temporaryVariables.map((name) => `${name}="$NIX_BUILD_TOP"`).join(" ")}`,
    ...Object.entries(structuredAttrs ?? {}).flatMap(([file, content]) => {
      const name = file.endsWith(".sh") ? "NIX_ATTRS_SH_FILE" : "NIX_ATTRS_JSON_FILE";
      return [`export ${name}=${attributes}/${shellQuote(file)}`, `printf %s ${quote(content)} > "$${name}"`];
    }),
    ...(options.beforeHook ?? []),
    'eval "${shellHook:-}"',
    "",
  ].join("\n");
}

function assignment(name: string, variable: Variable, quote: (text: string) => string): string {
  if (variable.type === "array") return `declare -a ${name}=(${variable.value.map(quote).join(" ")})`;
  if (variable.type === "associative") {
    const members = Object.entries(variable.value).map(([key, value]) => `[${quote(key)}]=${quote(value)}`);
    return `declare -A ${name}=(${members.join(" ")})`;
  }
  const kept = searchPaths.has(name) ? usersEntries(name, variable.value ? ":" : "") : "";
  return `${variable.type === "exported" ? "export " : ""}${name}=${quote(variable.value)}${kept}`;
}

/** No entry may be empty, which would mean the working directory. */
function usersEntries(name: string, separator: string): string {
  const usual = searchPaths.get(name);
  return usual ? `"${separator}\${${name}:-${usual}}"` : `"\${${name}:+${separator}$${name}}"`;
}

function outputFolders(environment: BuildEnvironment, { outputsFolder }: ScriptOptions): [string, string][] {
  const outputs = environment.variables.outputs;
  const paths =
    outputs?.type === "associative"
      ? Object.entries(outputs.value)
      : splitWords(scalarOf(environment, "outputs") ?? "out").map((name) => [
          name,
          scalarOf(environment, name),
        ]);
  return paths.flatMap(([name, path]) =>
    path ? [[path, join(outputsFolder, name!)] as [string, string]] : [],
  );
}

function rewriter(replacements: ReadonlyMap<string, string>): (text: string) => string {
  return (text) => [...replacements].reduce((result, [from, to]) => result.replaceAll(from, () => to), text);
}

/** Runs one of stdenv's phases, such as `build`. */
export function phaseScript(phase: string): string {
  const name = shellQuote(`${phase}Phase`);
  // Old versions of stdenv have no `runPhase`, and their later phases rely on the build phase's finding.
  return `foundMakefile=1\nif declare -F runPhase >/dev/null; then runPhase ${name}; else runHook ${name}; fi\n`;
}

/** Sets the prompt as the `bash-prompt` settings say. */
export function promptScript(settings: Settings): string {
  const prompt = settings["bash-prompt"] ? shellQuote(settings["bash-prompt"]) : '"$PS1"';
  const [prefix, suffix] = [settings["bash-prompt-prefix"], settings["bash-prompt-suffix"]].map(shellQuote);
  return `if [ -n "$PS1" ]; then PS1=${prefix}${prompt}${suffix}; fi\n`;
}
