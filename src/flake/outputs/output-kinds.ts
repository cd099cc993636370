// The flake outputs that have an agreed shape.

/** What the things in an output are. */
export type Role =
  | "package"
  | "legacy-packages"
  | "shell"
  | "check"
  | "jobs"
  | "app"
  | "template"
  | "overlay"
  | "module"
  | "configuration"
  | "bundler";

export interface OutputKind {
  readonly role: Role;
  /** The levels of attributes above each thing. */
  readonly levels: readonly ("system" | "name")[];
  /** For an older spelling, what to write now. */
  readonly replacement?: string;
}

const bySystemAndName = ["system", "name"] as const;

export const outputKinds: ReadonlyMap<string, OutputKind> = new Map<string, OutputKind>([
  ["packages", { role: "package", levels: bySystemAndName }],
  ["legacyPackages", { role: "legacy-packages", levels: ["system"] }],
  ["devShells", { role: "shell", levels: bySystemAndName }],
  ["checks", { role: "check", levels: bySystemAndName }],
  ["apps", { role: "app", levels: bySystemAndName }],
  ["bundlers", { role: "bundler", levels: bySystemAndName }],
  ["formatter", { role: "package", levels: ["system"] }],
  ["hydraJobs", { role: "jobs", levels: [] }],
  ["templates", { role: "template", levels: ["name"] }],
  ["overlays", { role: "overlay", levels: ["name"] }],
  ["nixosModules", { role: "module", levels: ["name"] }],
  ["nixosConfigurations", { role: "configuration", levels: ["name"] }],
  ["defaultPackage", { role: "package", levels: ["system"], replacement: "packages.<system>.default" }],
  ["devShell", { role: "shell", levels: ["system"], replacement: "devShells.<system>.default" }],
  ["defaultApp", { role: "app", levels: ["system"], replacement: "apps.<system>.default" }],
  ["defaultBundler", { role: "bundler", levels: ["system"], replacement: "bundlers.<system>.default" }],
  ["defaultTemplate", { role: "template", levels: [], replacement: "templates.default" }],
  ["overlay", { role: "overlay", levels: [], replacement: "overlays.default" }],
  ["nixosModule", { role: "module", levels: [], replacement: "nixosModules.default" }],
]);

/** Outputs that other tools define, and that Firn passes over in silence. */
export const foreignOutputs: readonly string[] = [
  ...["lib", "darwinConfigurations", "darwinModules", "flakeModule", "flakeModules", "herculesCI"],
  ...["homeConfigurations", "homeModule", "homeModules", "nixopsConfigurations"],
];
