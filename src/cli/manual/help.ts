import { Command as Commander } from "commander";
import { type FlagDeclarations, headingOf, isGroup } from "../command.ts";
import { inheritedFlags, ownFlags } from "../options/every-command.ts";
import type { Output } from "../output/output.ts";
import { argumentSyntax, flagSyntax } from "../dispatch/parser.ts";
import { childrenOf, commandName, type Located } from "../dispatch/command-tree.ts";

const widestHelp = 110;

/** Prints the help of a command or a group. */
export async function printHelp(located: Located, output: Output): Promise<void> {
  const { node, path } = located;
  const { bold, dim } = output.style;
  const page = new Commander(commandName(path)).helpOption(false).helpCommand(false);
  page
    .usage(usageOf(located))
    .description([`${node.summary}.`, node.description].filter(Boolean).join("\n\n"));
  page.configureHelp({
    helpWidth: Math.min(output.width, widestHelp),
    minWidthToWrap: 20,
    styleTitle: bold,
    subcommandTerm: (child) => child.name(),
  });
  page.configureOutput({ getOutHasColors: () => true });

  const own = isGroup(node) ? {} : ownFlags(node);
  if (isGroup(node)) {
    for (const child of await childrenOf(located)) {
      const name = child.path.at(-1)!;
      page
        .command(name)
        .summary(child.node.summary)
        .helpGroup(`${headingOf(node, name)}:`);
    }
  } else {
    for (const [name, argument] of Object.entries(node.args ?? {}))
      page.argument(argumentSyntax(name, argument), argument.description);
  }
  const common = inheritedFlags(own);
  const shown = Object.entries({ ...own, ...common }).filter(([, { hidden }]) => !hidden);
  const termWidth = Math.max(...shown.map(([name, flag]) => flagSyntax(name, flag).length));

  output.line(page.helpInformation());
  output.lines(flagLines(page, "Flags:", own, termWidth));
  output.lines(flagLines(page, "Common flags:", common, termWidth));
  output.line(bold("Examples:"));
  output.line(
    node.examples
      .map(({ description, command }) => `  ${dim(`# ${description}`)}\n  ${command}`)
      .join("\n\n"),
  );
}

/** What follows the command's name in its synopsis. */
export function usageOf({ node }: Located): string {
  if (isGroup(node)) return "<command> [flags]";
  return [
    "[flags]",
    ...Object.entries(node.args ?? {}).map(([name, argument]) => argumentSyntax(name, argument)),
  ].join(" ");
}

/** Commander would list the flags before the commands, which matter more. */
function flagLines(page: Commander, heading: string, flags: FlagDeclarations, termWidth: number): string[] {
  const help = page.createHelp();
  const items = Object.entries(flags)
    .filter(([, { hidden }]) => !hidden)
    .map(([name, flag]) => {
      const choices = flag.choices ? ` (${flag.choices.join(", ")})` : "";
      return help.formatItem(flagSyntax(name, flag), termWidth, flag.description + choices, help);
    });
  return help.formatItemList(heading, items, help);
}
