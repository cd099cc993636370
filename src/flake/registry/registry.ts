// Looks flake ids up in the registries: the command line's, the user's, the machine's and the global one.
import { join, resolve } from "node:path";
import {
  bundledId,
  type Input,
  inputFromAttributes,
  inputKey,
  inputToAttributes,
  isBundled,
  isForge,
} from "../../fetch/input.ts";
import { inputToUrl } from "../../fetch/input-url.ts";
import { hasScheme } from "../../fetch/url.ts";
import { remember } from "../../system/concurrency.ts";
import type { Context } from "../../system/context.ts";
import { FirnError, hasCode } from "../../system/errors.ts";
import { showUrl } from "../../system/http/urls.ts";
import { didYouMean } from "../../system/text/suggestions.ts";
import { builtinEntries, builtinRegistryName, packageIds } from "./builtin-registry.ts";
import type { FlakeReference } from "../reference.ts";
import { parseRegistry, readRegistryText, type RegistryEntry, userRegistryPath } from "./registry-file.ts";

export const registryKinds = ["flags", "user", "system", "global"] as const;
export type RegistryKind = (typeof registryKinds)[number];

/** A lock file is shared, so what goes into it must not depend on one user's or one machine's registry. */
export const sharedRegistries: readonly RegistryKind[] = ["flags", "global"];

/** A reference that needs no registry. */
export interface Resolved {
  readonly reference: FlakeReference;
  /** It comes from a lock file. */
  readonly final: boolean;
}

export class Registries {
  private readonly loaded = new Map<RegistryKind, Promise<readonly RegistryEntry[]>>();

  constructor(
    private readonly context: Context,
    private readonly flags: readonly RegistryEntry[] = [],
  ) {}

  /** Read at first use. */
  entries(kind: RegistryKind): Promise<readonly RegistryEntry[]> {
    return remember(this.loaded, kind, () => this.load(kind));
  }

  /** Whether a bare name is a flake id. */
  async has(id: string): Promise<boolean> {
    if (id === bundledId) return true;
    const isPackage =
      this.context.settings["flake-registry"] === builtinRegistryName && packageIds.includes(id);
    const kinds = this.permitted(registryKinds).filter((kind) => kind !== "global" || !isPackage);
    return (await this.find({ type: "indirect", id }, kinds)) !== undefined;
  }

  /** Follows entries until the reference is direct. */
  async resolve(start: FlakeReference, kinds: readonly RegistryKind[] = registryKinds): Promise<Resolved> {
    const seen = new Set<string>();
    let resolved = { reference: start, final: false };
    while (resolved.reference.input.type === "indirect" && !resolved.final) {
      const { input, dir } = resolved.reference;
      if (seen.has(inputKey(input))) {
        throw new FirnError(
          "invalid-registry",
          `the flake registries lead '${inputToUrl(input)}' back to itself`,
        );
      }
      seen.add(inputKey(input));
      // The bundled packages must open without a download, so no global registry is asked about them.
      const entry = await this.find(
        input,
        this.permitted(kinds).filter((kind) => kind !== "global" || !isBundled(input)),
      );
      if (!entry && isBundled(input)) break;
      if (!entry) throw await this.notFound(input, kinds);
      const target = withVersion(entry, input);
      resolved = {
        reference: { input: target, dir: entry.to.dir || dir },
        final: target === entry.to.input && entry.final === true,
      };
    }
    return resolved;
  }

  private permitted(kinds: readonly RegistryKind[]): readonly RegistryKind[] {
    return this.context.settings["use-registries"] ? kinds : [];
  }

  private async find(input: Input, kinds: readonly RegistryKind[]): Promise<RegistryEntry | undefined> {
    const [whole, unversioned] = [input, { ...input, ref: undefined, rev: undefined }].map(inputKey);
    for (const kind of kinds) {
      const entry = (await this.entries(kind)).find(
        ({ from, exact }) => inputKey(from) === whole || (!exact && inputKey(from) === unversioned),
      );
      if (entry) return entry;
    }
    return undefined;
  }

  private async notFound(input: Input & { id: string }, kinds: readonly RegistryKind[]): Promise<FirnError> {
    const url = inputToUrl(input);
    const permitted = this.permitted(kinds);
    if (permitted.length === 0) {
      return new FirnError("flake-not-found", `'${url}' needs a registry, and none may be used here`, {
        hint: "give the flake's full URL",
      });
    }
    const entries = (await Promise.all(permitted.map((kind) => this.entries(kind)))).flat();
    const ids = entries.flatMap(({ from }) => (from.type === "indirect" ? [from.id] : []));
    const advice = kinds.includes("user")
      ? `write ./${input.id} for a folder, or add the id with 'firn registry add'`
      : `give it a URL in flake.nix: inputs.${input.id}.url = "…"; locking does not use your own registry`;
    return new FirnError("flake-not-found", `cannot find flake '${url}' in the flake registries`, {
      hint: didYouMean(input.id, [bundledId, ...ids]) ?? advice,
    });
  }

  private async load(kind: RegistryKind): Promise<readonly RegistryEntry[]> {
    const { context } = this;
    if (kind === "flags") return this.flags;
    const location = {
      user: userRegistryPath(context),
      system: join(context.directories.systemConfig, "registry.json"),
      global: context.settings["flake-registry"],
    }[kind];
    if (location === "") return [];
    if (location === builtinRegistryName) return builtinEntries();
    try {
      const text = hasScheme(location)
        ? await downloadText(location, context)
        : readRegistryText(resolve(context.cwd, location));
      return parseRegistry(text, showUrl(location), context);
    } catch (error) {
      if (!hasCode(error, "invalid-registry", "permission-denied")) throw error;
      context.events.warn(error.message, error.hint);
      return [];
    }
  }
}

async function downloadText(url: string, context: Context): Promise<string> {
  const { downloadCached, responseText } = await import("../../fetch/cached-download.ts");
  return downloadCached({ url, purpose: "text", consume: responseText }, context);
}

/** The entry's target, at the ref or rev that was asked for beyond what the entry names. */
function withVersion({ from, to }: RegistryEntry, asked: Input): Input {
  const [named, wanted] = [from, asked].map(inputToAttributes);
  const version = Object.entries(wanted!).filter(
    ([name]) => ["ref", "rev"].includes(name) && !(name in named!),
  );
  if (version.length === 0) return to.input;
  const { narHash, lastModified, revCount, rev, ref, ...place } = inputToAttributes(to.input);
  return inputFromAttributes({
    ...place,
    ...(ref && !isForge(to.input) && { ref }),
    ...Object.fromEntries(version),
  });
}
