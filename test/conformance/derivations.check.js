import { beforeAll, expect, it } from "vitest";
import { locate } from "../support/programs.js";
import { createScratch, firnPath } from "../support/scratch.js";
import { expectedPaths, inCorpus, offline, tableOf } from "./corpus.js";
import { suite } from "./suite.js";

const drvNames = `
  { folder, names }:
  let
    packages = import folder { system = "x86_64-linux"; config = { }; overlays = [ ]; };
    entry = name: { inherit name; value = (builtins.tryEval (baseNameOf packages.\${name}.drvPath)).value; };
  in
  builtins.listToAttrs (map entry (builtins.fromJSON (builtins.readFile names)))`;

for (const set of ["nixpkgs-26.11", "nixpkgs-17.09", "corepkgs"]) {
  const rows = [...expectedPaths(set)];
  const table = { [`${tableOf(set)} (set FIRN_EXPECTED)`]: rows.length > 0 };

  suite(`derivation paths of ${set}`, { corpus: [set], more: table }, () => {
    let actual;

    beforeAll(async () => {
      const scratch = createScratch({ privateRoot: true });
      const names = scratch.write("names.json", JSON.stringify(rows.map(([name]) => name)));
      const inputs = ["--argstr", "folder", inCorpus(set), "--argstr", "names", names];
      const args = [firnPath, "nix-instantiate", "--eval", "--strict", "--json", "-E", drvNames, ...inputs];
      actual = JSON.parse(await scratch.run(...offline(process.execPath, args)));
    });

    it.for(rows)("%s", ([name, expected]) => expect(actual[name]).toBe(expected));
  });
}

suite("NixOS systems", { corpus: ["nixpkgs-17.09"], programs: ["nix-instantiate"] }, () => {
  it("has the derivation that real Nix gives", async () => {
    const system = `(import ${inCorpus("nixpkgs-17.09/nixos")} {
      system = "x86_64-linux";
      configuration = { pkgs, ... }: {
        boot.loader.grub.device = "/dev/sda";
        fileSystems."/".device = "/dev/sda1";
        networking.hostName = "firn";
        services.openssh.enable = true;
        environment.systemPackages = [ pkgs.hello ];
      };
    }).system`;
    const instantiate = (program, ...args) =>
      createScratch({ privateRoot: true }).run(...offline(program, [...args, "-E", system]));
    const expected = await instantiate(locate("nix-instantiate"));
    expect(expected).toMatch(/-nixos-system-firn-.*\.drv$/);
    expect(await instantiate(process.execPath, firnPath, "nix-instantiate")).toBe(expected);
  });
});

const table = expectedPaths("nixpkgs-26.11");

suite("recalled derivations", { corpus: ["nixpkgs-26.11"], more: { "its table": table.size > 0 } }, () => {
  it("give the paths that real Nix gives", async () => {
    const scratch = createScratch({ privateRoot: true });
    const packages = `import ${inCorpus("nixpkgs-26.11")} { system = "x86_64-linux"; config = { }; overlays = [ ]; }`;
    const file = scratch.write("packages.nix", packages);
    for (let round = 0; round < 6; round++) {
      const rows = [...table].filter((_, index) => index % 100 === round);
      const names = rows.map(([name]) => JSON.stringify(name)).join(" ");
      const paths = `packages: map (name: baseNameOf packages.\${name}.drvPath) [ ${names} ]`;
      const args = [firnPath, "eval", "--json", "--debug", "--file", file, "--apply", paths];
      const { stdout, stderr } = await scratch.spawn(...offline(process.execPath, args));
      expect(JSON.parse(stdout)).toEqual(rows.map(([, path]) => path));
      expect(/recalled \d+ derivations/.test(stderr)).toBe(round > 0);
    }
  });
});
