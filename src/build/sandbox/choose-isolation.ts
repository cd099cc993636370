// Whether a build gets a sandbox, and whether that reaches the network. Only Linux has one.
import { mayUseNetwork } from "../../formats/derivation/kinds.ts";
import type { Store } from "../../store/store.ts";
import type { Context } from "../../system/context.ts";
import { type NamespaceSupport, probeNamespaces } from "../../system/process/namespaces.ts";
import { buildError } from "../build-error.ts";
import type { Isolation } from "../supervisor/protocol.ts";
import type { BuildTask } from "../task.ts";

export class IsolationChooser {
  private namespaces: NamespaceSupport | undefined;

  constructor(
    private readonly store: Store,
    private readonly context: Context,
  ) {}

  isolationOf({ drvPath, derivation, options }: BuildTask): Isolation {
    const { store } = this;
    const { settings, env, events } = this.context;
    if (options.noChroot && settings.sandbox === "true") {
      throw buildError({ store, drvPath }, "cannot-build", "it sets '__noChroot' to leave the sandbox", {
        hint: "if you trust it, allow that with '--option sandbox relaxed'",
      });
    }
    const online = mayUseNetwork(derivation);
    const optsOut =
      settings.sandbox === "false" || (settings.sandbox === "relaxed" && (online || options.noChroot));
    // Only a sandbox can show a store's files in the directory that they are named after.
    const isRelocated = store.files?.physicalDirectory !== store.directory.path;
    if (optsOut && !isRelocated) return "none";

    this.namespaces ??= probeNamespaces("sandbox", env);
    if (this.namespaces.available) return online ? "online" : "offline";
    const { cause, remedy } = this.namespaces;
    if (isRelocated || !settings["sandbox-fallback"]) {
      const need = isRelocated ? `the store '${store.uri}' needs a sandbox` : "'sandbox-fallback' is off";
      throw buildError({ store, drvPath }, "sandbox-unavailable", `${need}, and ${cause}`, { hint: remedy });
    }
    events.warn(`building without a sandbox, because ${cause}`, `${remedy}, or set 'sandbox = false'`);
    return "none";
  }
}
