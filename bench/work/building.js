import { withMake } from "../../test/support/derivations.js";
import { bothRun } from "../harness.js";

export const benchmarks = [
  {
    name: "builds",
    title: "200 tiny sandboxed builds, -j2",
    rounds: 3,
    prepare(bench) {
      const file = bench.write(
        "builds.nix",
        `${withMake()} builtins.genList (n: make "tiny-\${toString n}" "echo \${toString n} > $out" { }) 200`,
      );
      return {
        contenders: bothRun([
          "nix-build",
          file,
          "--no-out-link",
          "-j2",
          "--option",
          "sandbox",
          "true",
          "--option",
          "sandbox-fallback",
          "false",
        ]),
        before: (user) => bench.remove(user),
        result: (output) => output,
      };
    },
  },
];
