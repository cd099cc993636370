/** Undoes `%XX`. Unlike a form's decoding, it leaves "+" alone, and a "%" that starts no escape. */
export function percentDecode(text: string): string {
  return text.replace(/(?:%[\da-f]{2})+/gi, (escapes) =>
    Buffer.from(escapes.replaceAll("%", ""), "hex").toString(),
  );
}
