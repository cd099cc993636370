// The manual pages, from the same declarations as the help.
import { firnVersion } from "../../system/installation.ts";
import { aliases, type Declaration, declarations, settingNames } from "../../system/settings/declarations.ts";
import { printSetting } from "../../system/settings/value-types.ts";
import { type FlagDeclarations, type Group, headingOf, isGroup } from "../command.ts";
import root from "../commands/index.ts";
import { usageOf } from "./help.ts";
import { commonFlags, ownFlags } from "../options/every-command.ts";
import { argumentSyntax, flagSyntax } from "../dispatch/parser.ts";
import { childrenOf, commandName, type Located } from "../dispatch/command-tree.ts";
import { bold, definition, escape, paragraphs, section, verbatim } from "./roff.ts";

/** Fixed, so that generating the pages twice gives the same bytes. */
const manualDate = "2026-12-21";

const exitStatuses = {
  0: "Success.",
  1: "A failure that has no status of its own.",
  100: "A build failed.",
  101: "A build timed out.",
  102: "A hash did not match.",
  104: "A rebuild gave other outputs.",
  130: "Interrupted.",
};

const configurationText = `Firn reads these sources, and a later one wins: nix.conf in /etc/nix (or NIX_CONF_DIR), the user's \
nix/nix.conf files (or NIX_USER_CONF_FILES), firn/firn.conf under XDG_CONFIG_HOME, the lines of NIX_CONFIG, and the command line.

Each line is 'name = value', and '#' starts a comment. 'include FILE' reads another file, and '!include FILE' one that may be \
absent. 'extra-name = value' adds to a list. Settings that only Nix has are accepted and ignored.

Each setting is also a flag: '--name value', or '--name' and '--no-name' for a switch.`;

/** Every page, by file name. */
export async function manualPages(): Promise<Map<string, string>> {
  const pages = new Map([["firn.conf.5", settingsPage()]]);
  const pending: Located[] = [{ path: [], node: root }];
  for (const located of pending) {
    const children = await childrenOf(located);
    pages.set(`${pageName(located.path)}.1`, commandPage(located, children));
    pending.push(...children);
  }
  return pages;
}

function commandPage(located: Located, children: readonly Located[]): string {
  const { node, path } = located;
  const command = isGroup(node) ? undefined : node;
  const isRoot = path.length === 0;
  const related = isRoot ? ["firn.conf(5)"] : path.map((_, depth) => `${pageName(path.slice(0, depth))}(1)`);
  return page(pageName(path), 1, node.summary, [
    ...section("SYNOPSIS", [`${bold(commandName(path))} ${escape(usageOf(located))}`]),
    ...section("DESCRIPTION", paragraphs(node.description ?? `${node.summary}.`)),
    ...(isGroup(node) ? describeCommands(node, children) : []),
    ...section(
      "ARGUMENTS",
      Object.entries(command?.args ?? {}).flatMap(([name, argument]) =>
        definition(argumentSyntax(name, argument), `${argument.description}.`),
      ),
    ),
    ...section("FLAGS", describeFlags(command ? ownFlags(command) : {})),
    ...section("COMMON FLAGS", isRoot ? describeFlags(commonFlags) : []),
    ...section("JSON", command?.json ? paragraphs(command.json) : []),
    ...section(
      "EXIT STATUS",
      isRoot ? Object.entries(exitStatuses).flatMap(([status, text]) => definition(status, text)) : [],
    ),
    ...section(
      "EXAMPLES",
      node.examples.flatMap((example) => [
        ".PP",
        ...paragraphs(`${example.description}:`),
        ...verbatim(example.command),
      ]),
    ),
    ...section("SEE ALSO", paragraphs(related.join(", "))),
  ]);
}

function describeCommands(group: Group, children: readonly Located[]): string[] {
  const headings = children.map(({ path }) => headingOf(group, path.at(-1)!));
  return [...new Set(headings)].flatMap((heading) =>
    section(
      heading.toUpperCase(),
      children
        .filter((_, index) => headings[index] === heading)
        .flatMap(({ path, node }) => definition(path.at(-1)!, `${node.summary}. See ${pageName(path)}(1).`)),
    ),
  );
}

function describeFlags(flags: FlagDeclarations): string[] {
  return Object.entries(flags)
    .filter(([, flag]) => !flag.hidden)
    .flatMap(([name, flag]) => {
      const choices = flag.choices ? `: ${flag.choices.join(", ")}` : "";
      const others = flag.aliases?.length
        ? ` Also ${flag.aliases.map((alias) => `--${alias}`).join(", ")}.`
        : "";
      return definition(flagSyntax(name, flag), `${flag.description}${choices}.${others}`);
    });
}

function settingsPage(): string {
  const settings = settingNames.toSorted().flatMap((name) => {
    const { type, description, defaultText, default: value }: Declaration<unknown> = declarations[name];
    const others = [...aliases.keys()].filter((alias) => aliases.get(alias) === name);
    const facts = `Takes ${type.expected}. Default: ${defaultText ?? (printSetting(value) || "empty")}.`;
    return definition(
      name,
      `${description}\n\n${facts}${others.length > 0 ? ` Also ${others.join(", ")}.` : ""}`,
    );
  });
  return page("firn.conf", 5, "Firn's settings", [
    ...section("DESCRIPTION", paragraphs(configurationText)),
    ...section("SETTINGS", settings),
    ...section("SEE ALSO", paragraphs("firn(1), firn-config-show(1)")),
  ]);
}

function page(name: string, volume: number, summary: string, body: readonly string[]): string {
  const title = `.TH ${name.toUpperCase()} ${volume} ${manualDate} "Firn ${firnVersion()}" "Firn Manual"`;
  return [title, ".SH NAME", `${escape(name)} \\- ${escape(summary)}`, ...body, ""].join("\n");
}

function pageName(path: readonly string[]): string {
  return ["firn", ...path].join("-");
}
