/** Splits NIX_PATH at its colons, but for the one that ends a URL's scheme and the one before its port. */
export function splitNixPath(text: string): string[] {
  const entry =
    /(?:[^:]*=)?(?:(?:https?|git|s3|ssh):\/\/[^:/]*(?::\d+)?|file:|channel:|flake:(?:(?:github|gitlab|sourcehut|path|https?|\w+\+\w+):)?)[^:]*|[^:]+/g;
  return text.match(entry) ?? [];
}
