import { type ClosureChange, noticeableSize } from "../../store/closure/closure-diff.ts";
import { formatSize } from "../../system/text/sizes.ts";
import { showVersions } from "./profile-lines.ts";
import type { Style } from "./colours.ts";

/** `hello: 2.10 → 2.12, +41.3 KiB`, as Nix's diff-closures prints. */
export function closureChangeLine({ name, removed, added, sizeChange }: ClosureChange, style: Style): string {
  const parts = [
    removed.length + added.length > 0 && `${showVersions(removed)} → ${showVersions(added)}`,
    Math.abs(sizeChange) >= noticeableSize && showSizeChange(sizeChange, style),
  ];
  return `${name}: ${parts.filter(Boolean).join(", ")}`;
}

export function showSizeChange(bytes: number, style: Style): string {
  return bytes > 0 ? style.red(`+${formatSize(bytes)}`) : style.green(formatSize(bytes));
}
