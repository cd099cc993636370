// Package names and versions, as Nix splits and orders them.

/** The version starts after the first dash that no letter follows. */
export function splitPackageName(fullName: string): { name: string; version: string } {
  const dash = fullName.search(/-[^a-zA-Z]/);
  return dash < 0
    ? { name: fullName, version: "" }
    : { name: fullName.slice(0, dash), version: fullName.slice(dash + 1) };
}

/** Runs of digits and runs of other characters; dots and dashes only separate. */
export function splitVersion(version: string): string[] {
  return version.match(/\d+|[^\d.-]+/g) ?? [];
}

export function compareVersions(a: string, b: string): -1 | 0 | 1 {
  const left = splitVersion(a);
  const right = splitVersion(b);
  for (let index = 0; index < Math.max(left.length, right.length); index++) {
    const [x, y] = [left[index] ?? "", right[index] ?? ""];
    if (comesBefore(x, y)) return -1;
    if (comesBefore(y, x)) return 1;
  }
  return 0;
}

function comesBefore(a: string, b: string): boolean {
  const [x, y] = [numberOf(a), numberOf(b)];
  if (x !== undefined && y !== undefined) return x < y;
  if (a === "pre" || b === "pre") return b !== "pre";
  if (x !== undefined || y !== undefined) return y !== undefined;
  return a < b;
}

/** Nix reads a component as a 32-bit integer, and compares a larger one as text. */
function numberOf(component: string): number | undefined {
  return /^\d/.test(component) && Number(component) < 2 ** 31 ? Number(component) : undefined;
}
