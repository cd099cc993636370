// Changing the list of packages in firn.json, and no other byte of it.
import { findNodeAtLocation, type Node, parseTree } from "jsonc-parser";
import { decodeText } from "../../system/files/text-file.ts";
import { encodeLike, lineEndOf } from "./read-and-write.ts";

export interface PackageEdit {
  /** Items that go, each with the one that takes its place, if any. */
  readonly replace?: ReadonlyMap<string, string | undefined>;
  /** Items for the end, unless the list has them by then. */
  readonly append?: readonly string[];
}

export const newProjectFile = Buffer.from('{\n  "packages": []\n}\n');

/** `content` is a sound firn.json. The list is made if it is needed. */
export function editPackages(content: Buffer, { replace, append = [] }: PackageEdit): Buffer {
  let text = decodeText(content);
  for (const [old, successor] of replace ?? []) {
    for (let item; old !== successor && (item = findItem(text, old));) {
      const isReplaced = successor !== undefined && !findItem(text, successor);
      text = isReplaced
        ? splice(text, item.offset, endOf(item), JSON.stringify(successor))
        : remove(text, item);
    }
  }
  for (const item of append) {
    if (findItem(text, item)) continue;
    if (!findList(text)) text = appendTo(text, parseTree(text)!, '"packages": []');
    text = appendTo(text, findList(text)!, JSON.stringify(item));
  }
  return encodeLike(content, text);
}

function findList(text: string): Node | undefined {
  return findNodeAtLocation(parseTree(text)!, ["packages"]);
}

function findItem(text: string, item: string): Node | undefined {
  return findList(text)?.children?.find(({ value }) => String(value).trim() === item);
}

function remove(text: string, item: Node): string {
  const list = item.parent!;
  const index = list.children!.indexOf(item);
  const [previous, next] = [list.children![index - 1], list.children![index + 1]];
  if (previous) return splice(text, endOf(previous), endOf(item), "");
  return next ? splice(text, item.offset, next.offset, "") : splice(text, list.offset, endOf(list), "[]");
}

/** Sets a new last member off as the last one is. The first gets a line of its own, unless the file is one line. */
function appendTo(text: string, container: Node, member: string): string {
  const last = container.children!.at(-1);
  if (last) return splice(text, endOf(last), endOf(last), separatorBefore(text, last) + member);
  const [open, close] = [container.offset + 1, endOf(container) - 1];
  if (container.parent && !/[\r\n]/.test(text.trim())) return splice(text, open, close, member);
  const margin = /^[ \t]*/.exec(
    text
      .slice(0, open)
      .split(/[\r\n]/)
      .at(-1)!,
  )![0];
  const lineStart = lineEndOf(text) + margin;
  return splice(text, open, close, `${lineStart}${margin || "  "}${member}${lineStart}`);
}

function separatorBefore(text: string, last: Node): string {
  const previous = last.parent!.children!.at(-2);
  const gap = text.slice(previous ? endOf(previous) : last.parent!.offset + 1, last.offset);
  // A blank line between groups of items is not repeated.
  const separator = gap.replace(/(\r\n?|\n)\s*\1/, "$1");
  return previous ? separator : `,${separator || " "}`;
}

function endOf({ offset, length }: Node): number {
  return offset + length;
}

function splice(text: string, start: number, end: number, inserted: string): string {
  return text.slice(0, start) + inserted + text.slice(end);
}
