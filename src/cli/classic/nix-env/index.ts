import { resolve } from "node:path";
import type { AvailablePackages } from "../../../packages/nix-env/available-packages.ts";
import type { NixEnvProfile } from "../../../packages/nix-env/operations.ts";
import { classicLink, findClassicProfile, linkChannels } from "../../../profile/nix-env/default-paths.ts";
import { type Generation, listGenerations } from "../../../profile/generations/generations.ts";
import { type Profile, profileAt } from "../../../profile/profile.ts";
import {
  deleteChosen,
  deleteGenerations,
  parseAge,
  type Pruned,
} from "../../../profile/generations/delete.ts";
import { requireCapability } from "../../../store/store.ts";
import { replaceSymlink } from "../../../system/files/atomic-files.ts";
import type { FirnError } from "../../../system/errors.ts";
import { defineCommand } from "../../command.ts";
import { autoArguments, openWorkspace } from "../../options/evaluation.ts";
import { commitOptionsOf, parseCount, parseGeneration, parsePriority } from "../../options/profile.ts";
import { usageError } from "../../dispatch/parser.ts";
import type { operationFlags } from "./flags.ts";
import { type NixEnv, nixEnvFlags } from "./flags.ts";
import { printGenerations, switchGeneration } from "./generations.ts";

type Operation = (invocation: NixEnv, words: string[]) => Promise<void> | void;

const operations: Readonly<Record<keyof typeof operationFlags, Operation>> = {
  async install(invocation, words) {
    const { flags } = invocation;
    await (
      await openProfile(invocation)
    ).install(words, {
      priority: parsePriority(flags.priority),
      preserveInstalled: flags["preserve-installed"] || flags["attr-path"],
      removeAll: flags["remove-all"],
    });
  },

  async upgrade(invocation, words) {
    const rule = (["always", "eq", "leq"] as const).find((name) => invocation.flags[name]) ?? "lt";
    await (await openProfile(invocation)).upgrade(words, rule);
  },

  uninstall: async (invocation, words) => (await openProfile(invocation)).uninstall(words),

  set: async (invocation, words) => (await openProfile(invocation)).set(words),

  async "set-flag"(invocation, [flag, value, ...selectors]) {
    if (flag === undefined || value === undefined)
      throw misuse("--set-flag needs a name, a value and packages");
    await (await openProfile(invocation)).setFlag(flag, value, selectors);
  },

  async query(invocation) {
    const { runQuery } = await import("./query.ts");
    await runQuery(invocation, await openAvailable(invocation), () => profileOf(invocation));
  },

  async "list-generations"(invocation, words) {
    expectNone(words);
    printGenerations(await profileOf(invocation), invocation.output);
  },

  rollback(invocation, words) {
    expectNone(words);
    return goTo(invocation, "previous");
  },

  "switch-generation": (invocation, words) => goTo(invocation, parseGeneration(onlyOne(words))),

  async "delete-generations"(invocation, words) {
    const { deleted } = await deleteByWords(await profileOf(invocation), words, invocation);
    const verb = invocation.flags["dry-run"] ? "would remove" : "removing";
    for (const number of deleted) invocation.context.events.notice(`${verb} profile version ${number}`);
  },

  "switch-profile"({ context, flags }, words) {
    const [link, profile] = [classicLink(context), resolve(context.cwd, onlyOne(words))];
    if (profile === link) throw misuse(`'${link}' cannot point to itself`);
    if (!flags["dry-run"]) replaceSymlink(link, profileAt(profile), { durable: true });
  },
};

export default defineCommand({
  summary: "Manage ~/.nix-profile, as Nix's nix-env does",
  description:
    "It keeps the profile in nix-env's own format, so the two can take turns. " +
    "A package is named by a regular expression for its name, which a version may follow.",
  args: {
    arguments: { optional: true, many: true, description: "Packages or generations, as the operation needs" },
  },
  flags: nixEnvFlags,
  json: "with --query, {ATTRIBUTE: {name, pname, version, system, outputName, outputs}}",
  examples: [
    { description: "Install an attribute of a file", command: "firn nix-env -f . -iA hello" },
    { description: "List a file's packages with their attributes", command: "firn nix-env -f . -qaP" },
  ],
  run(invocation) {
    const { flags, args, context } = invocation;
    const [name, other] = (Object.keys(operations) as (keyof typeof operations)[]).filter(
      (each) => flags[each],
    );
    if (name === undefined) throw misuse("no operation specified");
    if (other !== undefined)
      throw misuse(`only one operation may be specified, not both --${name} and --${other}`);
    if (flags["dry-run"]) context.events.notice("(dry run; not doing anything)");
    return operations[name](invocation, args.arguments);
  },
});

function profileOf({ flags, context, resources }: NixEnv): Promise<Profile> {
  const stateDirectory = async (): Promise<string> =>
    requireCapability(await resources.store(), "files").stateDirectory;
  return findClassicProfile(flags.profile, context, { stateDirectory, dryRun: flags["dry-run"] });
}

async function openAvailable(invocation: NixEnv): Promise<AvailablePackages> {
  const { flags, context } = invocation;
  const workspace = await openWorkspace(invocation, { readOnly: flags.query });
  if (invocation.standsIn && workspace.store.files)
    linkChannels(workspace.store.files.stateDirectory, context);
  const { AvailablePackages } = await import("../../../packages/nix-env/available-packages.ts");
  return new AvailablePackages(workspace, {
    file: flags.file,
    args: autoArguments(invocation, workspace.evaluator),
    system: flags["system-filter"],
    words: flags.attr ? "attributes" : flags["from-expression"] ? "expressions" : "names",
    profile: flags["from-profile"] && resolve(context.cwd, flags["from-profile"]),
  });
}

async function openProfile(invocation: NixEnv): Promise<NixEnvProfile> {
  const { NixEnvProfile } = await import("../../../packages/nix-env/operations.ts");
  const options = { ...commitOptionsOf(invocation), prebuiltOnly: invocation.flags["prebuilt-only"] };
  return new NixEnvProfile(await openAvailable(invocation), await profileOf(invocation), options);
}

async function goTo(invocation: NixEnv, to: number | "previous"): Promise<void> {
  await switchGeneration(
    await profileOf(invocation),
    { to, dryRun: invocation.flags["dry-run"] },
    invocation,
  );
}

function deleteByWords(
  profile: Profile,
  words: readonly string[],
  { context, flags }: NixEnv,
): Promise<Pruned> {
  const dryRun = flags["dry-run"];
  const word = words.length === 1 ? words[0]! : "";
  if (word === "old") return deleteGenerations(profile, { old: true, dryRun }, context);
  if (word.endsWith("d")) return deleteGenerations(profile, { olderThan: parseAge(word), dryRun }, context);
  if (word.startsWith("+")) {
    const kept = parseCount(word.slice(1), "a number of generations");
    if (kept === 0) throw misuse("at least one generation must be kept");
    // Nix counts back from the current generation, and spares those after it.
    const before = (all: readonly Generation[]): Generation[] =>
      all.slice(0, Math.max(0, all.findIndex(({ current }) => current) + 1 - kept));
    return deleteChosen(profile, context, { dryRun }, before);
  }
  // Nix passes over numbers that are not there.
  const existing = new Set(listGenerations(profile).map(({ number }) => number));
  return deleteGenerations(
    profile,
    { numbers: words.map(parseGeneration).filter((number) => existing.has(number)), dryRun },
    context,
  );
}

function expectNone([word]: readonly string[]): void {
  if (word !== undefined) throw misuse(`unexpected argument '${word}'`);
}

function onlyOne([word, ...others]: readonly string[]): string {
  expectNone(others);
  if (word === undefined) throw misuse("this operation needs one argument");
  return word;
}

function misuse(message: string): FirnError {
  return usageError(message, "firn nix-env");
}
