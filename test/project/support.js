// A user with a small nixpkgs of their own, in a git repository.
import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { createScratch, firnPath } from "../support/scratch.js";
import { createRepository } from "../support/sources.js";

const systems = '[ "x86_64-linux" "aarch64-linux" "x86_64-darwin" "aarch64-darwin" ]';

/** A flake of packages `{ attribute: [pname, version, program?] }`. Each program prints its package's name and version. */
export function flakeOf(packages) {
  const attributes = Object.entries(packages).map(
    ([attribute, [pname, version]]) => `${attribute} = derivation {
      name = "${pname}-${version}"; system = "builtin"; builder = "builtin:buildenv"; platform = system;
      manifest = builtins.toFile "manifest" "";
      derivations = [ "true" 5 1 (builtins.path { path = ./${attribute}; name = "files"; }) ];
    };`,
  );
  const programs = Object.entries(packages).map(([attribute, [pname, version, program = pname]]) => [
    `${attribute}/bin/${program}`,
    `#!/bin/sh\necho ${pname} ${version}\n`,
  ]);
  return {
    ...Object.fromEntries(programs),
    "flake.nix": `{ outputs = _: { legacyPackages = builtins.listToAttrs (map (system: {
      name = system; value = { ${attributes.join("\n")} }; }) ${systems}); }; }`,
  };
}

export function writeFlake(scratch, folder, packages) {
  for (const [file, text] of Object.entries(flakeOf(packages)))
    scratch.write(`${folder}/${file}`, text, 0o755);
}

const firstPackages = {
  hello_1: ["hello", "1.0"],
  hello_2: ["hello", "2.0"],
  world: ["world", "1.0"],
  rival: ["rival", "1.0", "world"],
};

/** `publish` commits more packages, or newer ones. */
export function createNixpkgs() {
  const scratch = createScratch();
  const repository = createRepository(scratch, "nixpkgs");
  const publish = (packages) => {
    writeFlake(scratch, "nixpkgs", { ...firstPackages, ...packages });
    return repository.commit();
  };
  return { ...repository, rev: publish({}), publish };
}

/** `to` is what the user's registry has for nixpkgs. */
export function createUser(
  nixpkgs,
  { to = { type: "git", url: `file://${nixpkgs.folder}` }, ...options } = {},
) {
  const scratch = createScratch(options);
  scratch.write(
    "etc/registry.json",
    JSON.stringify({ version: 2, flakes: [{ from: { type: "indirect", id: "nixpkgs" }, to }] }),
  );
  return { scratch, folder: (name = "project", files = {}) => openFolder(scratch, name, files) };
}

/** Commands are lines, or lists of words. */
export function openFolder(scratch, name, files = {}, firn = firnPath) {
  const cwd = scratch.path(name);
  mkdirSync(cwd, { recursive: true });
  const write = (file, content) => scratch.write(join(name, file), content);
  for (const [file, content] of Object.entries(files)) if (content !== undefined) write(file, content);
  const read = (file) => (existsSync(join(cwd, file)) ? readFileSync(join(cwd, file), "utf8") : undefined);
  const argsOf = (command, ...more) => [
    firn,
    ...(Array.isArray(command) ? command : command.split(" ")),
    ...more,
  ];
  const attempt = (command, options) => scratch.spawn(process.execPath, argsOf(command), { cwd, ...options });
  const json = async (command) =>
    JSON.parse((await scratch.spawn(process.execPath, argsOf(command, "--json"), { cwd })).stdout);
  return {
    path: cwd,
    read,
    write,
    attempt,
    json,
    firn: (command, options) => scratch.run(process.execPath, argsOf(command), { cwd, ...options }),
    files: () => ({ "firn.json": read("firn.json"), "firn.lock": read("firn.lock") }),
    packages: () => JSON.parse(read("firn.json")).packages,
    /** The installed packages, as `NAME VERSION`. */
    tools: async () =>
      Object.entries((await json("list")).elements).map(([tool, { version }]) => `${tool} ${version}`),
    storePaths: async () =>
      Object.values((await json("list")).elements).flatMap(({ storePaths }) => storePaths),
  };
}
