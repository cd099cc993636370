import { dirname, resolve } from "node:path";
import type { Context } from "../context.ts";
import { toFirnError } from "../errors.ts";
import { readOptionalText } from "../files/whole-file.ts";
import { percentDecode } from "../text/percent-encoding.ts";
import { basicAuthorization, endpointOf } from "./urls.ts";

interface Login {
  /** Absent in the `default` entry. */
  machine?: string;
  login?: string;
  password?: string;
}

export function netrcPath({ settings, cwd }: Context): string {
  return resolve(cwd, settings["netrc-file"]);
}

const netrcs = new WeakMap<Context, readonly Login[]>();

/**
 * The Authorization header for a URL, from the URL itself or the netrc file. `home` is the URL that was first
 * asked for, unless redirects have left its origin. Another origin gets only what the file has under its own
 * host's name, and only securely.
 */
export function authorizationFor(url: URL, home: URL | undefined, context: Context): string | undefined {
  const given = [url, home].find((candidate) => candidate?.username || candidate?.password);
  const user = given && percentDecode(given.username);
  if (given?.password) return basicAuthorization(user!, percentDecode(given.password));
  const all = netrcs.get(context) ?? netrcs.set(context, readNetrc(context)).get(context)!;
  const logins = home || url.protocol === "https:" ? all.filter(({ login }) => !given || login === user) : [];
  const entry =
    logins.find(({ machine }) => machine === endpointOf(url).host) ??
    (home && logins.find(({ machine }) => machine === undefined));
  return (given ?? entry) && basicAuthorization(user ?? entry?.login ?? "", entry?.password ?? "");
}

function readNetrc(context: Context): Login[] {
  const path = netrcPath(context);
  try {
    return parseNetrc(readOptionalText(path, "the netrc file"));
  } catch (error) {
    // The machine's own file is often readable by root alone.
    if (dirname(path) !== context.directories.systemConfig) context.events.warn(toFirnError(error).message);
    return [];
  }
}

const escapes: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t" };

/** Reads curl's dialect: quoted values, comment lines, and macros, which run to a blank line. */
export function parseNetrc(text: string): Login[] {
  const plain = text.replace(/^[ \t]*#.*$/gm, "#").replace(/^[ \t]*macdef\s[^]*?(\n\r?\n|$(?![^]))/gm, "");
  const words = [...plain.matchAll(/"((?:[^"\\]|\\.)*)"|\S+/g)].map(
    ([word, quoted]) => quoted?.replace(/\\(.)/g, (_, letter: string) => escapes[letter] ?? letter) ?? word,
  );
  const logins: Login[] = [];
  for (let index = 0; index < words.length; index++) {
    const word = words[index];
    const current = logins.at(-1);
    if (word === "machine") logins.push({ machine: words[++index]?.toLowerCase() ?? "" });
    else if (word === "default") logins.push({});
    else if (current && (word === "login" || word === "password")) current[word] = words[++index];
    else if (word === "account") index++;
  }
  return logins;
}
