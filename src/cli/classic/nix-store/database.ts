// The operations of nix-store on the database alone.
import { parseRegistrations, printRegistration } from "../../../formats/database-dump.ts";
import { registerExisting } from "../../../store/local/verify-database.ts";
import { notValid, requireCapability, requirePathInfo } from "../../../store/store.ts";
import { decodeText } from "../../../system/files/text-file.ts";
import { readStandardInput } from "../../standard-input.ts";
import { type Operation, printPaths, storeArguments } from "./operation.ts";

export const initialise: Operation = {
  arguments: [],
  async run({ resources }) {
    await resources.store();
  },
};

export const checkValidity: Operation = {
  flags: ["print-invalid"],
  async run(invocation) {
    const { store, paths } = await storeArguments(invocation);
    const valid = await store.queryValidPaths(paths);
    const invalid = paths.filter((path) => !valid.has(path));
    if (invocation.flags["print-invalid"]) printPaths(invalid, store, invocation);
    else if (invalid[0]) throw notValid(store, invalid[0]);
  },
};

export const dumpDatabase: Operation = {
  async run(invocation) {
    const { store, paths } = await storeArguments(invocation);
    for (const path of paths.length > 0 ? paths : await requireCapability(store, "index").allPaths()) {
      invocation.output.raw(
        printRegistration(await requirePathInfo(store, path), store.directory, { hashes: true }),
      );
    }
  },
};

export const loadDatabase: Operation = {
  arguments: [],
  async run({ resources }) {
    const store = await resources.store();
    const infos = parseRegistrations(decodeText(readStandardInput()), store.directory, { hashes: true });
    await requireCapability(store, "direct").register(infos);
  },
};

export const registerValidity: Operation = {
  flags: ["reregister", "hash-given"],
  arguments: [],
  async run({ flags, resources }) {
    const store = await resources.store();
    const infos = parseRegistrations(decodeText(readStandardInput()), store.directory, {
      hashes: flags["hash-given"],
    });
    const kept = await store.queryValidPaths(flags.reregister ? [] : infos.map(({ path }) => path));
    await registerExisting(
      store,
      infos.filter(({ path }) => !kept.has(path)),
    );
  },
};
