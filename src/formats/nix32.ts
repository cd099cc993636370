// Nix's base 32: its own alphabet, with the last byte first.

export const nix32Alphabet = "0123456789abcdfghijklmnpqrsvwxyz";

export function nix32Length(byteCount: number): number {
  return Math.ceil((byteCount * 8) / 5);
}

export function encodeNix32(bytes: ArrayLike<number>): string {
  const digits = new Array<number>(nix32Length(bytes.length));
  for (let place = 0; place < digits.length; place++) {
    const index = (place * 5) >> 3;
    const pair = bytes[index]! | (index + 1 < bytes.length ? bytes[index + 1]! << 8 : 0);
    digits[digits.length - 1 - place] = nix32Alphabet.charCodeAt((pair >> ((place * 5) & 7)) & 31);
  }
  return String.fromCharCode.apply(undefined, digits);
}

/** Undefined if a character is not a digit, or the number does not fit whole bytes. */
export function decodeNix32(text: string): Buffer | undefined {
  const bytes: number[] = [];
  let pending = 0;
  let pendingBits = 0;
  for (let index = text.length - 1; index >= 0; index--) {
    const digit = nix32Alphabet.indexOf(text.charAt(index));
    if (digit < 0) return undefined;
    pending |= digit << pendingBits;
    pendingBits += 5;
    if (pendingBits >= 8) {
      bytes.push(pending & 0xff);
      pending >>= 8;
      pendingBits -= 8;
    }
  }
  return pending === 0 ? Buffer.from(bytes) : undefined;
}
