// Nix's list of remote builders: the `builders` setting, and the machines files that it names.
import { resolve } from "node:path";
import { parseStoreUri, type StoreUri } from "../../store/uri.ts";
import type { Context } from "../../system/context.ts";
import { FirnError } from "../../system/errors.ts";
import { readOptionalText } from "../../system/files/whole-file.ts";
import { splitLines, splitWords } from "../../system/files/text-file.ts";

export interface MachineSpec {
  readonly uri: StoreUri;
  readonly systems: readonly string[];
  readonly slots: number;
  readonly speed: number;
  /** All that it offers, the mandatory ones too. */
  readonly features: readonly string[];
  /** It takes only derivations that require all of these. */
  readonly mandatoryFeatures: readonly string[];
}

type MachinesContext = Pick<Context, "settings" | "cwd">;

export function readMachines(context: MachinesContext): MachineSpec[] {
  return parseList(context.settings.builders, () => "the setting 'builders'", context, []);
}

function parseList(
  text: string,
  originOf: (line: number) => string,
  context: MachinesContext,
  including: readonly string[],
): MachineSpec[] {
  return splitLines(text).flatMap((line, index) => {
    const entries = line
      .replace(/#.*/s, "")
      .split(";")
      .map((entry) => entry.trim())
      .filter(Boolean);
    const origin = originOf(index + 1);
    return entries.flatMap((entry) => {
      if (!entry.startsWith("@")) return parseMachine(entry, origin, context);
      const file = resolve(context.cwd, entry.slice(1).trim());
      if (including.includes(file))
        throw new FirnError("invalid-setting", `${origin}: '${file}' includes itself`);
      return parseList(
        readOptionalText(file, "the machines file"),
        (number) => `${file}:${number}`,
        context,
        [...including, file],
      );
    });
  });
}

/** URI SYSTEMS SSH-KEY SLOTS SPEED FEATURES MANDATORY-FEATURES HOST-KEY, where "-" leaves a column out. */
function parseMachine(entry: string, origin: string, { settings, cwd }: MachinesContext): MachineSpec {
  const [address, systems, key, slots = "1", speed = "1", features, mandatory, hostKey] = splitWords(
    entry,
  ).map((word) => (word === "-" ? undefined : word));
  const invalid = (fault: string): FirnError =>
    new FirnError("invalid-setting", `${origin}: the builder '${entry}' ${fault}`, {
      hint: "the columns are URI, systems, SSH key, slots, speed, features, mandatory features and host key",
    });
  if (address === undefined) throw invalid("has no URI");
  if (!/^\d+$/.test(slots)) throw invalid(`has '${slots}' for its number of slots`);
  if (!(Number(speed) >= 0)) throw invalid(`has '${speed}' for its speed`);
  if (hostKey !== undefined && !/^[A-Za-z\d+/]+=*$/.test(hostKey))
    throw invalid("has a host key that is not base64");

  const isHost = !/\/|^(auto|daemon|local)?(\?|$)/.test(address);
  const uri = parseStoreUri(isHost ? `ssh://${address}` : address, cwd);
  const parameters = new Map(uri.parameters);
  if (key) parameters.set("ssh-key", key);
  if (hostKey) parameters.set("base64-ssh-public-host-key", hostKey);
  const listOf = (column = ""): string[] => column.split(",").filter(Boolean);
  return {
    uri: { ...uri, parameters },
    systems: listOf(systems ?? settings.system),
    slots: Number(slots),
    speed: Number(speed) || 1,
    features: [...listOf(features), ...listOf(mandatory)],
    mandatoryFeatures: listOf(mandatory),
  };
}
