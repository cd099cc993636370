/** A line with the lines below it. */
export interface Branch {
  readonly label: string;
  readonly branches: readonly Branch[];
}

/** Draws branches as Nix's flake commands do. */
export function treeLines(branches: readonly Branch[], margin = ""): string[] {
  return branches.flatMap(({ label, branches: inner }, index) => {
    const isLast = index === branches.length - 1;
    return [
      `${margin}${isLast ? "└" : "├"}───${label}`,
      ...treeLines(inner, `${margin}${isLast ? " " : "│"}   `),
    ];
  });
}
