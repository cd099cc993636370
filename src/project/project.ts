// Where a project is, and where Firn keeps what it knows of it.
import { realpathSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { hashText, printDigest } from "../formats/hash.ts";
import type { Profile } from "../profile/profile.ts";
import type { Context } from "../system/context.ts";
import { FirnError } from "../system/errors.ts";

export interface Project {
  /** The real path of the folder that has firn.json. */
  readonly folder: string;
  /** Its own folder in the user's state folder. A moved or copied project gets a new one. */
  readonly state: string;
  readonly profile: Profile;
  /** The file that the hook on cd reads. It exists only while the project is trusted. */
  readonly environmentFile: string;
}

type ProjectContext = Pick<Context, "directories" | "cwd" | "events">;

const everyoneMayWrite = 0o002;

/** The folder that has the state of all the user's projects. */
export function projectsFolder({ directories }: Pick<Context, "directories">): string {
  return join(directories.state, "firn/projects");
}

/** Below it, each trusted project's path is repeated, so that a shell finds its file without computing a hash. */
export function trustedFolder({ directories }: Pick<Context, "directories">): string {
  return join(directories.state, "firn/trusted-v1");
}

/** The project in `folder`, a real path. Neither it nor its firn.json need exist. */
export function projectAt(folder: string, context: Pick<Context, "directories">): Project {
  const name = basename(folder).replace(/\W/g, "_").slice(0, 40);
  const digest = printDigest(hashText("sha256", folder), "nix32").slice(-16);
  const state = join(projectsFolder(context), `${name}-${digest}`);
  return {
    folder,
    state,
    profile: join(state, "profile") as Profile,
    environmentFile: join(trustedFolder(context), folder, "firn.environment"),
  };
}

/** The project that the working folder would be. */
export function projectHere(context: ProjectContext): Project {
  return projectAt(realpathSync.native(context.cwd), context);
}

/** The project of the nearest firn.json, in the working folder or above it. */
export function findProject(context: ProjectContext): Project | undefined {
  const start = realpathSync.native(context.cwd);
  for (let folder = start; ; folder = dirname(folder)) {
    const file = statSync(join(folder, "firn.json"), { throwIfNoEntry: false });
    if (file?.isFile()) {
      const isPlanted = file.uid !== process.geteuid?.() && (statSync(folder).mode & everyoneMayWrite) !== 0;
      if (folder === start || !isPlanted) return projectAt(folder, context);
      context.events.warn(`passing over '${join(folder, "firn.json")}', which anyone could have put there`);
    }
    if (folder === dirname(folder)) return undefined;
  }
}

export function requireProject(context: ProjectContext): Project {
  const project = findProject(context);
  if (project) return project;
  throw new FirnError("no-project", `there is no firn.json in '${context.cwd}' or in the folders above it`, {
    hint: "start a project with 'firn add PACKAGE'",
  });
}
