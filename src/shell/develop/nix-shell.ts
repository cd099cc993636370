// `nix-shell` records nothing: it hands a derivation's variables to the user's bash, which sets up stdenv itself.
import { availableParallelism } from "node:os";
import { dirname } from "node:path";
import type { Derivation } from "../../formats/derivation/derivation.ts";
import { derivationOptions } from "../../formats/derivation/options.ts";
import { structuredAttributeFiles } from "../../formats/derivation/structured-attributes.ts";
import { knownOutputPaths } from "../../store/derivations.ts";
import type { Store } from "../../store/store.ts";
import { bytesToBuffer, bytesToText } from "../../system/text/bytes.ts";
import type { Context } from "../../system/context.ts";
import type { Environment } from "../../system/process/environment.ts";
import { shellQuote } from "../../system/text/shell-quoting.ts";
import { splitWords } from "../../system/files/text-file.ts";
import { temporaryVariables } from "./rc-script.ts";
import { readBashrc, type ShellFolder } from "./start-bash.ts";

export interface ClassicOptions {
  readonly bash: string;
  readonly pure: boolean;
  /** Variables that survive `pure`. */
  readonly keep: readonly string[];
  /** Shell code to run in the environment. */
  readonly command?: string;
}

const alwaysKept = splitWords(`
  DISPLAY HOME LOGNAME NIX_BUILD_SHELL NIX_SHELL_PRESERVE_PROMPT PAGER PATH SHLVL TERM TZ USER
  WAYLAND_DISPLAY WAYLAND_SOCKET XDG_RUNTIME_DIR`);
const proxyVariable = /^(https?|ftp|all|no)_proxy$/i;

/** The variables that bash starts with. Some of them name files, which are written to `folder`. */
export function classicVariables(
  derivation: Derivation,
  store: Store,
  folder: ShellFolder,
  { pure, keep }: ClassicOptions,
  context: Context,
): Environment {
  const isKept = (name: string): boolean =>
    alwaysKept.includes(name) || keep.includes(name) || proxyVariable.test(name);
  const env = {
    ...Object.fromEntries(Object.entries(context.env).filter(([name]) => !pure || isKept(name))),
    ...Object.fromEntries(temporaryVariables.map((name) => [name, folder.path])),
    IN_NIX_SHELL: pure ? "pure" : "impure",
    NIX_STORE: store.directory.path,
    NIX_BUILD_CORES: String(context.settings.cores || availableParallelism()),
    // Without it, NixOS's /etc/bashrc would bring the whole login environment back.
    ...(pure && { __ETC_PROFILE_SOURCED: "1" }),
  };
  return { ...env, ...attributeVariables(derivation, store, folder) };
}

function attributeVariables(derivation: Derivation, store: Store, folder: ShellFolder): Environment {
  const { passAsFile } = derivationOptions(derivation);
  const variables = [...derivation.env]
    .filter(([name]) => name !== "__json")
    .map(([name, value], index) =>
      passAsFile.has(name)
        ? [`${name}Path`, folder.write(`.attr-${index}`, bytesToBuffer(value))]
        : [name, value].map(bytesToText),
    );
  const outputs = [...knownOutputPaths(derivation)].map(([name, path]) => [
    name,
    store.directory.print(path),
  ]);
  const files = structuredAttributeFiles(derivation, { outputs: Object.fromEntries(outputs) });
  return {
    ...Object.fromEntries(variables),
    NIX_ATTRS_SH_FILE: files && folder.write(".attrs.sh", bytesToBuffer(files.shell)),
    NIX_ATTRS_JSON_FILE: files && folder.write(".attrs.json", bytesToBuffer(files.json)),
  };
}

/** The code that bash starts with. */
export function classicScript({ bash, pure, command }: ClassicOptions, { env }: Context): string {
  const prompt = String.raw`\n\[\033[1;${process.getuid?.() === 0 ? 31 : 32}m\][nix-shell:\w]\$\[\033[0m\] `;
  return [
    ...(pure ? [] : [readBashrc, "_firn_path=$PATH"]),
    "unset PATH",
    "dontAddDisableDepTrack=1",
    'if [ -n "$NIX_ATTRS_SH_FILE" ]; then source "$NIX_ATTRS_SH_FILE"; fi',
    'if [ -e "$stdenv/setup" ]; then source "$stdenv/setup"; fi',
    // stdenv's set-up leaves the shell strict, as a build wants it.
    "set +eu",
    ...(pure ? [] : ["PATH=${PATH:+$PATH:}$_firn_path", "unset _firn_path"]),
    `export PATH=${shellQuote(dirname(bash))}\${PATH:+:$PATH}`,
    `SHELL=${shellQuote(bash)} BASH=${shellQuote(bash)}`,
    `if [ -n "\${PS1:-}" ] && [ -z "\${NIX_SHELL_PRESERVE_PROMPT:-}" ]; then PS1=${shellQuote(prompt)}; fi`,
    "if declare -F runHook >/dev/null; then runHook shellHook; fi",
    "unset NIX_ENFORCE_PURITY",
    "shopt -u nullglob",
    "shopt -s execfail",
    env.TZ === undefined ? "unset TZ" : `export TZ=${shellQuote(env.TZ)}`,
    command === undefined ? "" : `${command}\nexit`,
  ].join("\n");
}

/** Shell code that has `interpreter` run a script, in a way that stops Perl and Ruby from obeying its `#!` line again. */
export function interpreterCommand(interpreter: string, [script, ...args]: readonly string[]): string {
  const rename = interpreter.includes("perl") ? "-a PERL " : "";
  const load = interpreter.includes("ruby") ? ["-e", "load(ARGV.shift)", "--"] : [];
  return `exec ${rename}${interpreter} ${[...load, script!, ...args].map(shellQuote).join(" ")}`;
}
