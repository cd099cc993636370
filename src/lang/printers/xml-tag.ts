export type XmlAttributes = Readonly<Record<string, string | undefined>>;

export const xmlDeclaration = "<?xml version='1.0' encoding='utf-8'?>";

const entities: Record<string, string> = {
  '"': "&quot;",
  "<": "&lt;",
  ">": "&gt;",
  "&": "&amp;",
  "\n": "&#xA;",
};

/** A start tag without its closing bracket. As in Nix, the attributes are sorted. */
export function openTag(name: string, attributes: XmlAttributes): string {
  let tag = `<${name}`;
  for (const key of Object.keys(attributes).sort()) {
    const text = attributes[key]?.replace(/["<>&\n]/g, (special) => entities[special]!);
    if (text !== undefined) tag += ` ${key}="${text}"`;
  }
  return tag;
}
