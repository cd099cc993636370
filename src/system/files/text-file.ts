let utf8: InstanceType<typeof TextDecoder> | undefined;

/** Decodes a file that a person saved: UTF-8, or UTF-16 with a byte-order mark. The mark is dropped. */
export function decodeText(content: Uint8Array): string {
  const [first, second] = content;
  if (first === 0xff && second === 0xfe) return new TextDecoder("utf-16le").decode(content);
  if (first === 0xfe && second === 0xff) return new TextDecoder("utf-16be").decode(content);
  return (utf8 ??= new TextDecoder()).decode(content);
}

/** Splits at line ends of any convention. */
export function splitLines(text: string): string[] {
  return text.split(/\r\n|\r|\n/);
}

/** Splits at white space, with no empty words. */
export function splitWords(text: string): string[] {
  return text.split(/\s+/).filter((word) => word !== "");
}
