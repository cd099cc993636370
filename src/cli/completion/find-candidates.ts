import type { Purpose } from "../../packages/installables/lookup.ts";
import type { Profile } from "../../profile/profile.ts";
import type { Project } from "../../project/project.ts";
import type { Context } from "../../system/context.ts";
import type { Completion } from "../command.ts";
import type { Resources } from "../dispatch/invocation.ts";
import type { AttributeCompleter } from "./attributes.ts";
import {
  type Candidate,
  commandCandidates,
  expandHome,
  fileCandidates,
  flagCandidates,
  settingCandidates,
  settingValueCandidates,
} from "./commands-and-flags.ts";
import type { Position } from "./word-under-cursor.ts";

const purposes: Readonly<Record<string, Purpose>> = {
  run: "app",
  develop: "shell",
  "print-dev-env": "shell",
};

/** Finds the candidates for a position, and loads only what that position needs. */
export class Completer {
  constructor(
    private readonly position: Position,
    private readonly context: Context,
    private readonly resources: Resources,
  ) {}

  async candidates(): Promise<Candidate[]> {
    const { slot, flags, typed } = this.position;
    switch (slot.kind) {
      case "command":
        return commandCandidates(slot.group);
      case "flag":
        return flagCandidates(flags, typed);
      case "setting-value":
        return settingValueCandidates(slot.setting);
      case "value":
        return slot.completion ? this.values(slot.completion) : [];
    }
  }

  private values(completion: Completion): Candidate[] | Promise<Candidate[]> {
    switch (completion) {
      case "file":
      case "directory":
        return fileCandidates(this.position.typed, this.context, { foldersOnly: completion === "directory" });
      case "setting":
        return settingCandidates();
      case "attribute":
        return this.fileAttributes(this.flag("file") ?? ".");
      case "installable":
        return this.installables();
      case "flake":
        return this.flakes("");
      case "flake-input":
        return this.inputs();
      case "installed":
        return this.installed();
      case "project-package":
        return this.projectPackages();
      case "project-program":
        return this.projectPrograms();
      case "generation":
        return this.generations();
      case "profile":
        return this.profiles();
      default:
        return completion.map((word) => ({ word }));
    }
  }

  private async installables(): Promise<Candidate[]> {
    const { typed, path } = this.position;
    const file = this.flag("file");
    if (file !== undefined) return this.fileAttributes(file);
    const purpose = purposes[path[0]!] ?? "package";
    const [, source, fragment = ""] = /^([^#]*)#(.*)$/s.exec(typed) ?? [];
    if (source !== undefined)
      return (await this.attributes()).inFlake(source || ".", fragment, `${source}#`, purpose);
    if (/^[.~]|[/:]/.test(typed)) return this.flakes("#");
    const packages = await (await this.attributes()).inFlake("firnpkgs", typed, "", purpose);
    return [...packages.map(({ word }) => ({ word })), ...(await this.flakes("#"))];
  }

  private async fileAttributes(file: string): Promise<Candidate[]> {
    return (await this.attributes()).inFile(file, this.position.typed);
  }

  /** Folders where a path is begun, and otherwise the registries' ids, each with `suffix`. */
  private async flakes(suffix: string): Promise<Candidate[]> {
    const { typed } = this.position;
    const [scheme = ""] = /^(path|git\+file):/.exec(typed) ?? [];
    if (scheme !== "" || /^[.~/]/.test(typed)) {
      const files = fileCandidates(typed.slice(scheme.length), this.context, { foldersOnly: true });
      return files.map((file) => ({ ...file, word: scheme + file.word }));
    }
    const { registryIds } = await import("./flakes.ts");
    return (await registryIds(this.context)).map((id) => ({ word: id + suffix, open: suffix !== "" }));
  }

  private async inputs(): Promise<Candidate[]> {
    const { inputNames } = await import("./flakes.ts");
    const named = [...this.position.sources, this.flag("flake")].flatMap((text) =>
      text ? text.replace(/#.*/s, "") : [],
    );
    const sources = (named.length > 0 ? named : ["."]).map((source) => expandHome(source, this.context));
    return (await inputNames(sources, await this.resources.store(), this.context)).map((word) => ({ word }));
  }

  private async installed(): Promise<Candidate[]> {
    const { readManifest } = await import("../../profile/manifest/read.ts");
    const manifest = await readManifest(await this.profile(), () => this.resources.store());
    return [...manifest].map(([word, { version }]) => ({ word, description: version }));
  }

  private async projectPackages(): Promise<Candidate[]> {
    const project = this.position.given.some(({ name }) => name === "global")
      ? undefined
      : await this.project();
    return project ? (await import("./projects.ts")).packageCandidates(project) : this.installed();
  }

  private async projectPrograms(): Promise<Candidate[]> {
    const { typed } = this.position;
    const project = typed.includes("/") ? undefined : await this.project();
    return project
      ? (await import("./projects.ts")).programCandidates(project)
      : fileCandidates(typed, this.context);
  }

  private async project(): Promise<Project | undefined> {
    return (await import("../../project/project.ts")).findProject(this.context);
  }

  private async generations(): Promise<Candidate[]> {
    const { listGenerations } = await import("../../profile/generations/generations.ts");
    return listGenerations(await this.profile()).map(({ number, current }) => ({
      word: String(number),
      description: current ? "current" : undefined,
    }));
  }

  /** Files are offered once the word is no profile's name. */
  private async profiles(): Promise<Candidate[]> {
    const { typed } = this.position;
    const { profileNames } = await import("../../profile/switch-profile.ts");
    const names = profileNames(this.context).filter((name) => name.startsWith(typed));
    return names.length > 0 ? names.map((word) => ({ word })) : fileCandidates(typed, this.context);
  }

  private async profile(): Promise<Profile> {
    const given = this.flag("profile");
    return (await import("../../profile/profile.ts")).findProfile(
      given && expandHome(given, this.context),
      this.context,
    );
  }

  private async attributes(): Promise<AttributeCompleter> {
    const { AttributeCompleter } = await import("./attributes.ts");
    return new AttributeCompleter(this.resources, this.context);
  }

  private flag(name: string): string | undefined {
    return this.position.given.findLast((flag) => flag.name === name)?.values[0];
  }
}
