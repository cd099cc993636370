// Quick commands beside a Node that does nothing. Their packages come from npm, through the user's own client.
import { firn } from "../harness.js";
import { npmAccess } from "./npm.js";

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
];
