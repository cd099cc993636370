// A program from npm, beside npx. Both reach the registry through the user's own settings.
import { execFileSync } from "node:child_process";
import { firn } from "../harness.js";

/** Only for what downloads: more certificates would slow every start of Node. */
export function npmAccess() {
  const network = Object.entries(process.env).filter(([name]) => /^NODE_EXTRA_CA_CERTS$|_proxy$/i.test(name));
  const npm_config_userconfig = execFileSync("npm", ["config", "get", "userconfig"], {
    encoding: "utf8",
  }).trim();
  return { env: { ...Object.fromEntries(network), npm_config_userconfig } };
}

const npx = (...flags) => ["npx", "--yes", ...flags, "cowsay@1.6.0", "moo"];
const run = [...firn, "run", "npm:cowsay@1.6.0", "--", "moo"];

export const benchmarks = [
  {
    name: "npx",
    title: "a repeated run of an npm program",
    rounds: 9,
    prepare(bench) {
      const access = npmAccess();
      bench.run("npx", npx(), access);
      bench.run("Firn", run, access);
      const { npm_config_userconfig } = access.env;
      return {
        warmUps: 3,
        contenders: {
          npx: { command: npx("--offline"), env: { npm_config_userconfig } },
          Firn: { command: run },
        },
        result: (output) => output,
      };
    },
  },
  {
    name: "first-npx",
    title: "a first run of an npm program, with an empty npm cache and Node in the store",
    rounds: 7,
    prepare(bench) {
      const { env } = npmAccess();
      bench.run("Firn", [...firn, "env", "install", "node"], { env });
      return {
        warmUps: 3,
        before(user) {
          bench.remove(`${user}/home/.npm`);
          if (user === "Firn") bench.run(user, [...firn, "store", "gc"]);
        },
        contenders: { npx: { command: npx(), env }, Firn: { command: run, env } },
        result: (output) => output,
      };
    },
  },
];
