const parts = /^((?:[a-z][a-z\d+.-]*:)?(?:\/\/[^/?#]*)?)([^#]*)/is;

/**
 * A URL that keeps its path and query as they were written. WHATWG's parser escapes some characters and
 * reads others as slashes or dots, which breaks a signature over those bytes.
 */
export class ExactUrl extends URL {
  /** The path and query to ask for. Only what cannot stand in a request is escaped. */
  readonly target: string;

  private constructor(reference: string, base: ExactUrl | undefined) {
    super(reference, base);
    // Each character that the parser could misread gets one more level of escapes, which is then taken off.
    const shield = (text: string): string => {
      const [, start = "", rest = ""] = parts.exec(text.trim())!;
      return start + rest.replace(/[%\\]/g, encodeURIComponent);
    };
    const { href } = new URL(shield(reference), base && shield(base.exact));
    this.target = escapeBytes(unescapeBytes(parts.exec(href)![2]!));
  }

  /** Undefined if the reference is no URL. */
  static resolve(reference: string, base?: ExactUrl): ExactUrl | undefined {
    try {
      return new ExactUrl(reference, base);
    } catch {
      return undefined;
    }
  }

  /** The whole URL, without its fragment. */
  get exact(): string {
    return parts.exec(this.href)![1] + this.target;
  }

  get isWeb(): boolean {
    return this.protocol === "http:" || this.protocol === "https:";
  }
}

/** Undoes `%XX`, and gives one character for each byte. */
export function unescapeBytes(text: string): string {
  return text.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
}

/** Escapes all but visible ASCII in text with one character for each byte, as Node gives a header's value. */
export function escapeBytes(bytes: string): string {
  return bytes.replace(
    /[^!-~]/g,
    (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, "0")}`,
  );
}
