import { installPackages } from "../packages/profile-changes/install.ts";
import { upgradePackages } from "../packages/profile-changes/upgrade.ts";
import type { Installable } from "../packages/installables/installable.ts";
import type { ProfileChange } from "../profile/generations/make-generation.ts";
import { removePackages } from "../packages/profile-changes/remove.ts";
import { sortedElements } from "../profile/manifest/manifest.ts";
import type { Profile } from "../profile/profile.ts";
import { readManifest } from "../profile/manifest/read.ts";
import { rollBack } from "../profile/generations/rollback.ts";
import type * as Api from "./api.ts";
import { type Operations, resolveSubject } from "./operations.ts";

export class ProfileHandle implements Api.Profile {
  readonly #operations: Operations;

  constructor(
    readonly path: Profile,
    operations: Operations,
  ) {
    this.#operations = operations;
  }

  list(): Promise<Api.InstalledPackage[]> {
    return this.#operations.run([], {}, async ({ workspace }) =>
      sortedElements(await readManifest(this.path, () => workspace.store)).map(
        ([name, { version, storePaths }]) => ({ name, version, storePaths }),
      ),
    );
  }

  install(
    subjects: readonly (string | Api.Value)[],
    options: Api.InstallOptions = {},
  ): Promise<Api.ProfileChange> {
    return this.#operations.run(subjects, options, async (resolver) => {
      const installables: Installable[] = [];
      for (const subject of subjects) installables.push(await resolveSubject(subject, resolver));
      return summarise(
        await installPackages(resolver.workspace, this.path, installables, { priority: options.priority }),
      );
    });
  }

  remove(names: readonly string[], options: Api.CallOptions = {}): Promise<Api.ProfileChange> {
    return this.#operations.run([], options, async ({ workspace: { store, context } }) =>
      summarise(await removePackages(store, this.path, { names }, context)),
    );
  }

  upgrade(names: readonly string[] | "all", options: Api.CallOptions = {}): Promise<Api.ProfileChange> {
    const selection = names === "all" ? { all: true } : { names };
    return this.#operations.run([], options, async ({ workspace }) =>
      summarise(await upgradePackages(workspace, this.path, selection)),
    );
  }

  rollback(options: Api.RollbackOptions = {}): Promise<number> {
    return this.#operations.run(
      [],
      options,
      async ({ workspace: { store, context } }) =>
        (await rollBack(this.path, () => store, context, { to: options.to })).to,
    );
  }
}

function summarise({ generation, changes }: ProfileChange): Api.ProfileChange {
  return { generation, changes: changes.map(({ name, before, after }) => ({ name, before, after })) };
}
