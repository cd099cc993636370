// Evaluating today's nixpkgs.
import { expectedPaths, inCorpus, offline } from "../../test/conformance/corpus.js";
import { firn } from "../harness.js";

const cutOff = ([program, ...args]) => offline(program, args).flat();
const importing = (folder) => `import ${folder} { system = "x86_64-linux"; config = { }; overlays = [ ]; }`;
const asPrinted = (output) => output;

const nixpkgs = "nixpkgs-26.11";

/** Evaluates the attribute of a file that `attributeIn` names for each round. */
function evaluating(file, attributeIn) {
  const using = (program) => ({
    command: (round) => cutOff([...program, "eval", "--json", "--file", file, attributeIn(round)]),
  });
  return { contenders: { Nix: using(["nix"]), Firn: using(firn) }, result: asPrinted };
}

const packageSet = (bench) => bench.write("set.nix", importing(inCorpus(nixpkgs)));
const gitDerivation = (bench) => evaluating(packageSet(bench), () => "git.drvPath");

function newPackage(bench) {
  const others = ["hello", "curl", "git"];
  const names = [...others, "ripgrep", "tmux", "jq", "htop", "fzf", "wget", "tree", "rsync", "bat"];
  const attributeIn = (round) => {
    const name = names[others.length + round];
    if (!name) throw new Error(`there are packages for ${names.length - others.length} rounds only`);
    return `${name}.drvPath`;
  };
  return { ...evaluating(packageSet(bench), attributeIn), warmUps: others.length };
}

/** Each round gives the server another name. */
function editedServer(bench) {
  const file = bench.write(
    "server.nix",
    `import ${inCorpus(nixpkgs, "nixos")} { system = "x86_64-linux"; configuration = ./configuration.nix; }`,
  );
  const configuration = (round) => `{ pkgs, ... }: {
    boot.loader.grub.device = "/dev/sda";
    fileSystems."/" = { device = "/dev/sda1"; fsType = "ext4"; };
    networking.hostName = "server${round}";
    services.openssh.enable = true;
    services.nginx.enable = true;
    services.postgresql.enable = true;
    environment.systemPackages = [ pkgs.git pkgs.tmux ];
    system.stateVersion = "26.05";
  }`;
  return {
    ...evaluating(file, () => "system.drvPath"),
    before: (_user, round) => bench.write("configuration.nix", configuration(round)),
    warmUps: 1,
  };
}

/** They are spread evenly over the table of expected paths. Each round's file is new to the evaluation cache. */
function manyPackages(bench, count) {
  const attributes = [...expectedPaths(nixpkgs).keys()];
  if (attributes.length === 0) throw new Error("the table of attributes is missing; set FIRN_EXPECTED");
  const names = attributes.filter((_, index) => index % Math.floor(attributes.length / count) === 0);
  const list = bench.write("names.json", JSON.stringify(names.slice(0, count)));
  const text = (round) => `# Round ${round}
    let pkgs = ${importing(inCorpus(nixpkgs))};
    in { paths = map (name: pkgs.\${name}.drvPath) (builtins.fromJSON (builtins.readFile ${list})); }`;
  return {
    ...evaluating(bench.path("many.nix"), () => "paths"),
    before: (_user, round) => bench.write("many.nix", text(round)),
    warmUps: 1,
  };
}

export const benchmarks = [
  {
    name: "new-package",
    title: "a package of nixpkgs-26.11 that was not asked for before, after others",
    corpus: [nixpkgs],
    rounds: 9,
    prepare: newPackage,
  },
  {
    name: "nixos",
    title: "a NixOS server after an edit of its configuration",
    corpus: [nixpkgs],
    rounds: 3,
    prepare: editedServer,
  },
  {
    name: "first-evaluation",
    title: "git.drvPath of nixpkgs-26.11, with empty caches and an empty store",
    corpus: [nixpkgs],
    rounds: 3,
    prepare: (bench) => ({ ...gitDerivation(bench), before: (user) => bench.remove(user) }),
  },
  {
    name: "many-packages",
    title: "500 packages of nixpkgs-26.11 in one process, with the .drv files stored",
    corpus: [nixpkgs],
    rounds: 3,
    prepare: (bench) => manyPackages(bench, 500),
  },
  {
    name: "again",
    title: "git.drvPath of nixpkgs-26.11 with --file, when nothing has changed",
    corpus: [nixpkgs],
    rounds: 5,
    prepare: (bench) => ({ ...gitDerivation(bench), warmUps: 3 }),
  },
];
