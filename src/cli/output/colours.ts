import type { Environment } from "../../system/process/environment.ts";

type Paint = (text: string) => string;

/** Colours and weights. They change nothing in a pipe or under NO_COLOR. */
export type Style = Readonly<
  Record<"bold" | "dim" | "red" | "green" | "yellow" | "blue" | "magenta" | "cyan", Paint>
>;

const unpainted: Paint = (text) => text;
export const plainStyle: Style = {
  bold: unpainted,
  dim: unpainted,
  red: unpainted,
  green: unpainted,
  yellow: unpainted,
  blue: unpainted,
  magenta: unpainted,
  cyan: unpainted,
};

export async function chooseStyle(isTerminal: boolean, env: Environment): Promise<Style> {
  const forced = [env.FORCE_COLOR, env.CLICOLOR_FORCE].some((value) => value && value !== "0");
  const coloured = !env.NO_COLOR && !env.NOCOLOR && (forced || (isTerminal && env.TERM !== "dumb"));
  return coloured ? new (await import("chalk")).Chalk({ level: 1 }) : plainStyle;
}
