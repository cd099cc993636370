// A builder that sets up stdenv and writes down its own state, and the reader of what it writes.
import type { BuildEnvironment, Variable } from "./build-environment.ts";

/**
 * Fields end in a zero byte, which no bash string can hold, so nothing needs escaping. Only builtins are
 * used, and not `compgen`, which stdenv's bash is built without.
 */
export const dumpScript = String.raw`set -e
if [ -e "$NIX_ATTRS_SH_FILE" ]; then
  . "$NIX_ATTRS_SH_FILE"
  for __firn_output in "@{!outputs[@]}"; do
    export "$__firn_output=@{outputs[$__firn_output]}" 2>/dev/null || true
  done
fi
export IN_NIX_SHELL=impure dontAddDisableDepTrack=1
if [ -n "$stdenv" ]; then . "$stdenv/setup"; fi
set +u

__firn_dump() {
  local __firn_name __firn_names __firn_keys __firn_values
  eval '__firn_names=(' '"@{!'{{a..z},{A..Z},_}'@}"' ')'
  for __firn_name in "@{__firn_names[@]}"; do
    case $__firn_name in __firn_* | BASH_* | FUNCNAME | _) continue ;; esac
    eval "__firn_keys=(\"\@{!$__firn_name[@]}\") __firn_values=(\"\@{$__firn_name[@]}\")"
    printf 'variable\0%s\0' "$__firn_name"
    declare -p "$__firn_name"
    printf '%s\0' '' "@{#__firn_values[@]}" "@{__firn_keys[@]}" "@{__firn_values[@]}"
  done
  while IFS=' ' read -r _ _ __firn_name; do
    case $__firn_name in __firn_*) continue ;; esac
    printf 'function\0%s\0' "$__firn_name"
    declare -f "$__firn_name"
    printf '\0'
  done <<< "$(declare -F)"
  if [ -e "$NIX_ATTRS_SH_FILE" ]; then
    printf '%s\0' attributes "$(<"$NIX_ATTRS_SH_FILE")" "$(<"$NIX_ATTRS_JSON_FILE")"
  fi
}

if [ -e "$NIX_ATTRS_SH_FILE" ]; then
  __firn_files=("@{outputs[@]}")
else
  for __firn_output in @{outputs:-out}; do __firn_files+=("@{!__firn_output}"); done
fi
# The dump names every output, so a second one would make a cycle of references.
for __firn_output in "@{__firn_files[@]}"; do : > "$__firn_output"; done
__firn_dump > "$__firn_output"
`.replaceAll("@{", "${");

/** These describe the bash that did the dumping, not the build. */
const bashState =
  /^(COMP_.*|DIRSTACK|EPOCH(REALTIME|SECONDS)|GROUPS|HISTCMD|HOSTNAME|LINENO|PIPESTATUS|PWD|S?RANDOM|SECONDS|SHLVL)$/;

/** Reads what `dumpScript` wrote. */
export function parseDump(dump: string): BuildEnvironment {
  const fields = dump.split("\0");
  let position = 0;
  const take = (count: number): string[] => fields.slice(position, (position += count));

  const variables: Record<string, Variable> = {};
  const bashFunctions: Record<string, string> = {};
  let structuredAttrs: BuildEnvironment["structuredAttrs"];
  while (position < fields.length - 1) {
    const [kind, first = "", second = ""] = take(3);
    if (kind === "attributes") {
      structuredAttrs = { ".attrs.sh": first, ".attrs.json": second };
    } else if (kind === "function") {
      bashFunctions[first] = second.slice(second.indexOf("{") + 1, second.lastIndexOf("}"));
    } else {
      const count = Number(take(1)[0]);
      const variable = toVariable(second, take(count), take(count));
      if (variable && !bashState.test(first)) variables[first] = variable;
    }
  }
  return { variables, bashFunctions, structuredAttrs };
}

function toVariable(declaration: string, keys: string[], values: string[]): Variable | undefined {
  const [, flags = ""] = declaration.split(" ", 2);
  // Read-only ones, such as UID, could not be set again.
  if (flags.includes("r")) return undefined;
  if (flags.includes("a")) return { type: "array", value: values };
  if (flags.includes("A"))
    return {
      type: "associative",
      value: Object.fromEntries(keys.map((key, index) => [key, values[index]!])),
    };
  return { type: flags.includes("x") ? "exported" : "var", value: values[0] ?? "" };
}
