import { isPackageName } from "./tree/locked-tree.ts";
import { FirnError } from "../system/errors.ts";

/** What `npm:NAME@RANGE` asks for. */
export type NpmRequest = {
  readonly name: string;
  /** A version, a range or a tag. */
  readonly range: string;
};

/** Leaves out ":" and "/", with which npm would read a URL, a path or a git repository. */
const rangePattern = /^(?![.-])[\w\s.*+^~<>=|-]+$/;

function isRange(text: string): boolean {
  return rangePattern.test(text) && !/\.(tgz|tar|tar\.gz)$/i.test(text);
}

/** Takes `NAME@VERSION` apart, where the name is that of a firnpkgs or nixpkgs package. */
export function splitNameAndRange(text: string): NpmRequest | undefined {
  const [, name, range] = /^(\w[\w.+'-]*)@(.+)$/s.exec(text) ?? [];
  return name !== undefined && isRange(range!) ? { name, range: range! } : undefined;
}

export function parseNpmRequest(text: string): NpmRequest {
  const [, name = "", range = "latest"] = /^npm:(@?[^@]*)(?:@(.+))?$/s.exec(text) ?? [];
  if (isPackageName(name) && isRange(range)) return { name, range };
  throw new FirnError("invalid-installable", `'${text}' does not name a package of an npm registry`, {
    hint: "write npm:NAME, npm:@SCOPE/NAME or npm:NAME@VERSION, where the version may be a range or a tag",
  });
}

export function printNpmRequest({ name, range }: NpmRequest): string {
  return range === "latest" ? `npm:${name}` : `npm:${name}@${range}`;
}

/** The name in the store and in profiles: `@angular/cli` is `angular-cli`. */
export function pnameOf(packageName: string): string {
  return packageName.replace(/^@/, "").replace(/[^\w.-]/g, "-");
}
