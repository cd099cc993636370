// The operations of nix-store that clean up, check and mend the store.
import { repairPaths } from "../../../build/realise.ts";
import type { StorePath } from "../../../formats/store-path.ts";
import { livePaths } from "../../../store/collector/why-alive.ts";
import { checkStore } from "../../../store/local/verify-database.ts";
import { requireCapability } from "../../../store/store.ts";
import { verifyPaths } from "../../../store/trust/verify.ts";
import { FirnError } from "../../../system/errors.ts";
import { optimise } from "../../commands/store/optimise.ts";
import { sizeFlag } from "../../options/size.ts";
import { collectedSummary } from "../../output/gc-lines.ts";
import { oneOf, type Operation, printPaths, storeArguments } from "./operation.ts";

const collectFlags = ["print-roots", "print-live", "print-dead", "max-freed"] as const;

export const collect: Operation = {
  flags: collectFlags,
  arguments: [],
  async run(invocation) {
    const { flags, context, resources, output } = invocation;
    const store = await resources.store();
    const collector = requireCapability(store, "collector");
    switch (oneOf(collectFlags, invocation)) {
      case "print-roots":
        return output.lines(
          (await collector.findRoots()).map(
            ({ holder, path }) => `${holder} -> ${store.directory.print(path)}`,
          ),
        );
      case "print-live":
        return printPaths(await livePaths(store, context.settings), store, invocation);
      case "print-dead":
        return printPaths((await collector.collect({ dryRun: true })).paths.toSorted(), store, invocation);
      default:
        return output.line(
          collectedSummary(
            await collector.collect({ maxBytes: sizeFlag("--max-freed", flags["max-freed"]) }),
          ),
        );
    }
  },
};

export const deleteOperation: Operation = {
  flags: ["ignore-liveness"],
  async run(invocation) {
    const { store, paths } = await storeArguments(invocation);
    const options = { only: paths, ignoreLiveness: invocation.flags["ignore-liveness"] };
    invocation.output.line(collectedSummary(await requireCapability(store, "collector").collect(options)));
  },
};

export const verify: Operation = {
  flags: ["check-contents", "repair"],
  arguments: [],
  async run({ flags, context, resources }) {
    const store = await resources.store();
    const repair = flags.repair ? (path: StorePath) => repairPaths(store, [path], context) : undefined;
    if (await checkStore(store, context, { contents: flags["check-contents"], repair })) return;
    throw new FirnError("store-damaged", "the store is damaged", {
      hint: flags.repair ? undefined : "add --repair to download or build the damaged paths again",
    });
  },
};

export const verifyPath: Operation = {
  async run(invocation) {
    const { store, paths } = await storeArguments(invocation);
    const { corrupted, failed } = await verifyPaths(store, paths, invocation.context, {
      contents: true,
      trust: false,
    });
    return corrupted.length + failed.length > 0 ? 1 : 0;
  },
};

export const repairPath: Operation = {
  async run(invocation) {
    const { store, paths } = await storeArguments(invocation);
    await repairPaths(store, paths, invocation.context);
  },
};

export const optimiseOperation: Operation = { arguments: [], run: optimise };
