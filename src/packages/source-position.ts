import { FirnError } from "../system/errors.ts";
import type { Installable } from "./installables/installable.ts";
import type { Workspace } from "./workspace.ts";

/** The file on this machine, and the line, that a package's `meta.position` names. */
export async function findDefinition(
  installable: Installable,
  { evaluator }: Workspace,
): Promise<{ file: string; line: number }> {
  const position =
    installable.kind === "value" && (await installable.value.has("meta", "position"))
      ? installable.value.get("meta", "position")
      : undefined;
  const line = position && /:(\d+)$/.exec(await position.string())?.[1];
  if (!position || !line) {
    throw new FirnError("no-match", `'${installable.text}' does not say where it is defined`, {
      hint: "a package does so in meta.position, as FILE:LINE",
    });
  }
  // Cut in Nix, where the string keeps the source that it refers to.
  const withoutLine = evaluator.expression("s: n: with builtins; substring 0 (stringLength s - n) s");
  return { file: await withoutLine.apply(position, line.length + 1).physicalPath(), line: Number(line) };
}
