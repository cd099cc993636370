// Firn words its errors in its own way, so a failing case is checked by the kind of its cause.

const type = "(an? \\w+|null)";

/**
 * Each row recognises a kind of Nix's error, and gives the pattern that Firn's must match. `$1` stands
 * for what the first group matched, so the same type, name or number must be blamed.
 */
// prettier-ignore
const kinds = [
  // Syntax
  [/^syntax error, unexpected ('[^'…]+'|end of file|integer)[, ]?/, "^syntax error: unexpected $1"],
  [/^syntax error/, "^syntax error"],
  [/\((lint-[\w-]+)\)$/, "$1"],
  [/feature '([\w-]+)' is disabled/, "feature '$1'"],
  [/trailing slash/, "trailing slash"],
  [/^dynamic attributes not allowed in (\w+)/, "dynamic .* not allowed in '$1'"],
  [/^duplicate formal .* ('.*')/, "duplicate .* argument $1"],
  [/attribute ('.*') already defined at (.*)/, "attribute $1 is already defined at $2"],
  [/^undefined variable ('.*')/, "^undefined variable $1"],
  [/input string '/, "NUL byte"],

  // Types
  [/^expected a float but found (an? \w+)/, "^expected a number but found $1"],
  [new RegExp(`^expected ${type} but found ${type}`), "^expected $1 but found $2"],
  [new RegExp(`^attempt to call .* but ${type}`), "^expected a function to call but found $1"],
  [/requires a function/, "^expected a function"],
  [new RegExp(`__toString. \\w+ return a string, but got ${type}`), "a string from '__toString' but found $1"],
  [new RegExp(`^cannot coerce ${type} to a string`), "^cannot coerce $1 to a string"],
  [new RegExp(`^cannot compare ${type} with ${type}`), "^cannot compare $1 with $2"],
  [new RegExp(`^cannot add ${type} to ${type}`), "^cannot add $2 and $1"],

  // Sets and calls
  [/attribute ('.*') missing/, "attribute $1 is missing"],
  [/without required argument ('.*')/, "without its required argument $1"],
  [/with unexpected argument ('.*')/, "unexpected argument $1"],

  // Control
  [/^evaluation aborted .*?: '(.*)'/, "aborted: $1$"],
  [/is not equal to|differs from attribute set|compare as unequal|^assertion '/, "^assertion .* failed"],
  [/^infinite recursion/, "^infinite recursion"],
  [/^stack overflow/, "^stack overflow"],

  // Arguments of builtins
  [/^integer overflow in \w+ (.*)/, "^integer overflow: $1"],
  [/called with index (\S+) on a list of size (\d+)/, "index $1 is out of range .* $2"],
  [/'builtins\.(\w+)' called on an empty list/, "$1 of an empty list"],
  [/list of size (-\d+)/, "negative length $1"],
  [/^negative start position/, "negative offset"],
  [/have different lengths/, "different lengths"],
  [/^(invalid regular expression|unknown hash algorithm) ('.*?')/, "^$1 $2"],
  [/outside of Nix integer range|too large integer/, "does not fit in 64 bits"],
  [/Dates and times/, "no dates or times"],
  [/invalid UTF-8/, "not valid UTF-8"],
  [/must have exactly one element, but has (\d+)/, "exactly one element, but it has $1"],
  [/not on a derivation output such as ('.*')/, "not its output $1"],

  // Files, derivations and fetchers
  [/^path ('.*') does not exist/, "$1 does not exist"],
  [/^('.*') is not a directory/, "$1 is not a (directory|folder)"],
  [/^string '(.*)' doesn't represent an absolute path/, '"$1" is not an absolute path'],
  [/name ('.*') contains illegal character ('.')/, "$1.*$2"],
  [/output name ('.*')/, "$1 is not a valid name for an output"],
  [/empty set of outputs/, "at least one output"],
  [/^duplicate derivation output ('.*')/, "duplicate output $1"],
  [/^invalid value ('.*') for ('.*') attribute/, "$1 is not a valid value for $2"],
  [/^negative value .*: (-\d+)/, "negative.* $1"],
  [/must use an absolute path/, "absolute|relative"],
];

const literally = (text) => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");

/** The pattern for the error that Nix printed as `stderr`. Any other kind, such as a `throw`, must be equal. */
export function expectedCause(stderr) {
  const message = [...stderr.matchAll(/^ *error: (.+)/gm)].at(-1)[1];
  for (const [kind, template] of kinds) {
    const groups = kind.exec(message);
    if (groups) return new RegExp(template.replace(/\$(\d)/g, (_, index) => literally(groups[index])));
  }
  return new RegExp(`^${literally(message)}$`);
}
