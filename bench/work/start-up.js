// Quick commands beside a Node that does nothing. Their packages come from npm, through the user's own client.
import { execFileSync } from "node:child_process";
import { firn } from "../harness.js";

/** For setting up alone: more certificates would slow every start of Node. */
function npmAccess() {
  const network = Object.entries(process.env).filter(([name]) => /^NODE_EXTRA_CA_CERTS$|_proxy$/i.test(name));
  const npm_config_userconfig = execFileSync("npm", ["config", "get", "userconfig"], {
    encoding: "utf8",
  }).trim();
  return { env: { ...Object.fromEntries(network), npm_config_userconfig } };
}

const scriptPackage = `{
  tool = derivation {
    name = "tool-1"; system = "builtin"; builder = "builtin:buildenv";
    manifest = builtins.toFile "manifest" ""; derivations = [ "true" 5 1 ./files ];
  };
}`;

const ofOneUser = (commands) =>
  Object.fromEntries(
    Object.entries(commands).map(([name, contender]) => [name, { user: "user", ...contender }]),
  );

export const benchmarks = [
  {
    name: "start-up",
    title: "quick commands",
    rounds: 21,
    prepare(bench) {
      for (const name of ["esbuild_0_24", "esbuild"])
        bench.run("user", [...firn, "env", "install", name], npmAccess());
      bench.write("files/bin/tool", "#!/bin/sh\n", 0o755);
      bench.write("default.nix", scriptPackage);
      const script = [...firn, "run", "--file", ".", "tool"];
      const plainStore = {
        NIX_REMOTE: "local",
        NIX_STORE_DIR: bench.path("store"),
        NIX_STATE_DIR: bench.path("state"),
      };
      const completing = (...words) => ({
        command: [...firn, ...words],
        env: { FIRN_COMPLETE: String(words.length) },
      });
      return {
        warmUps: 3,
        contenders: ofOneUser({
          "node -e 0": { command: [process.execPath, "-e", "0"] },
          "--version": { command: [...firn, "--version"] },
          "env list": { command: [...firn, "env", "list"] },
          "env rollback": { command: (round) => [...firn, "env", "rollback", "--to", round % 2 ? "1" : "2"] },
          "Tab for a command": completing(""),
          "Tab for a package": completing("run", "es"),
          "run an empty script": { command: script, env: plainStore },
          "run esbuild": { command: [...firn, "run", "esbuild", "--", "--version"] },
        }),
      };
    },
  },
  {
    name: "npx",
    title: "a repeated run of an npm program",
    rounds: 9,
    prepare(bench) {
      const [npx, run] = [
        ["npx", "--yes", "--offline", "cowsay@1.6.0", "moo"],
        [...firn, "run", "npm:cowsay@1.6.0", "--", "moo"],
      ];
      for (const command of [npx.filter((word) => word !== "--offline"), run])
        bench.run("user", command, npmAccess());
      const { npm_config_userconfig } = npmAccess().env;
      return {
        warmUps: 2,
        contenders: ofOneUser({
          npx: { command: npx, env: { npm_config_userconfig } },
          Firn: { command: run },
        }),
        result: (output) => output,
      };
    },
  },
];
