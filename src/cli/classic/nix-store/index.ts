import { FirnError } from "../../../system/errors.ts";
import { splitWords } from "../../../system/files/text-file.ts";
import { defineCommand } from "../../command.ts";
import { usageError } from "../../dispatch/parser.ts";
import { readStandardInput } from "../../standard-input.ts";
import { modifierFlags, nixStoreFlags, type operationFlags, queryFlags } from "./flags.ts";
import { oneOf, type Operation, type StoreInvocation } from "./operation.ts";

type Name = keyof typeof operationFlags;

const operations: Readonly<Record<Name, () => Promise<Operation>>> = {
  realise: async () => (await import("./builds.ts")).realiseOperation,
  "read-log": async () => (await import("./builds.ts")).readLog,
  "print-env": async () => (await import("./builds.ts")).printEnvironment,
  query: async () => (await import("./query.ts")).query,
  add: async () => (await import("./add-dump-and-export.ts")).add,
  "add-fixed": async () => (await import("./add-dump-and-export.ts")).addFixed,
  "print-fixed-path": async () => (await import("./add-dump-and-export.ts")).printFixedPath,
  dump: async () => (await import("./add-dump-and-export.ts")).dump,
  restore: async () => (await import("./add-dump-and-export.ts")).restore,
  export: async () => (await import("./add-dump-and-export.ts")).exportOperation,
  import: async () => (await import("./add-dump-and-export.ts")).importOperation,
  gc: async () => (await import("./gc-and-verify.ts")).collect,
  delete: async () => (await import("./gc-and-verify.ts")).deleteOperation,
  verify: async () => (await import("./gc-and-verify.ts")).verify,
  "verify-path": async () => (await import("./gc-and-verify.ts")).verifyPath,
  "repair-path": async () => (await import("./gc-and-verify.ts")).repairPath,
  optimise: async () => (await import("./gc-and-verify.ts")).optimiseOperation,
  init: async () => (await import("./database.ts")).initialise,
  "check-validity": async () => (await import("./database.ts")).checkValidity,
  "dump-db": async () => (await import("./database.ts")).dumpDatabase,
  "load-db": async () => (await import("./database.ts")).loadDatabase,
  "register-validity": async () => (await import("./database.ts")).registerValidity,
  serve: async () => (await import("./serve.ts")).serveOperation,
  "generate-binary-cache-key": async () => (await import("./keys.ts")).generateKey,
};

export default defineCommand({
  summary: "Work on the store, as Nix's nix-store does",
  description:
    "Exactly one flag names the operation. A path may be a store path, a file in one, or a link to either.",
  args: { paths: { many: true, optional: true, complete: "file", description: "The operation's arguments" } },
  flags: nixStoreFlags,
  examples: [
    { description: "List all that a result needs", command: "firn nix-store --query --requisites ./result" },
    { description: "Check the whole store", command: "firn nix-store --verify --check-contents" },
  ],
  async run(invocation) {
    const name = oneOf(Object.keys(operations) as Name[], invocation);
    if (!name)
      throw usageError("'nix-store' needs an operation, such as --query or --realise", "firn nix-store");
    const operation = await operations[name]();
    const more =
      invocation.flags.stdin && !operation.arguments ? splitWords(readStandardInput().toString()) : [];
    const complete = { ...invocation, args: { paths: [...invocation.args.paths, ...more] } };
    checkUsage(name, operation, complete);
    return operation.run(complete);
  },
});

function checkUsage(name: Name, operation: Operation, { given, args }: StoreInvocation): void {
  const allowed: readonly string[] = operation.flags ?? [];
  const stray = given.find(
    (flag) => (flag.name in modifierFlags || flag.name in queryFlags) && !allowed.includes(flag.name),
  );
  if (stray) throw usageError(`--${stray.name} does not go with --${name}`, "firn nix-store");
  if (operation.arguments && args.paths.length !== operation.arguments.length) {
    throw new FirnError("usage", `--${name} takes ${operation.arguments.join(" ") || "no arguments"}`);
  }
}
