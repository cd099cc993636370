/** Quotes `text` as one word of a POSIX shell, always in single quotes, as Nix does. */
export function shellQuote(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

/** Like `shellQuote`, but leaves plain words bare: for commands that people read. */
export function shellWord(text: string): string {
  return /^[\w@%+,./:-][\w@%+,./:=#-]*$/.test(text) ? text : shellQuote(text);
}

/** Splits into words as a shell would, with quotes and backslashes but no expansion. */
export function shellSplit(line: string): string[] {
  const words = line.match(/(?:'[^']*'?|"(?:\\.|[^"\\])*"?|\\.|[^\s'"\\])+/gs) ?? [];
  return words.map((word) =>
    word.replace(
      /'([^']*)'?|"((?:\\.|[^"\\])*)"?|\\(.)/gs,
      (_match, single?: string, double?: string, escaped?: string) =>
        single ?? double?.replace(/\\([$`"\\])/g, "$1") ?? escaped ?? "",
    ),
  );
}

export function fishQuote(text: string): string {
  return `'${text.replace(/[\\']/g, "\\$&")}'`;
}
