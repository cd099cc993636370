// Firn beside itself, on more of the same. A ratio below the factor means that it grows no faster than the work.
import { symlinkSync } from "node:fs";
import { firn } from "../harness.js";
import { fillStore, numberedPath, serveCache } from "./store.js";

const bySize = (sizes, commandFor) =>
  Object.fromEntries(
    sizes.map((size) => [
      `with ${size}`,
      { user: String(size), command: (round) => [...firn, ...commandFor(size, round)] },
    ]),
  );

/** Store paths of small packages, each with a program of its own. */
function addTools(bench, user, names) {
  for (const name of names) bench.write(`tools/${name}-1/bin/${name}`, "", 0o755);
  return bench
    .run(user, [...firn, "nix-store", "--add", ...names.map((name) => `tools/${name}-1`)])
    .split("\n");
}

const numbered = (prefix, count) => Array.from({ length: count }, (_, index) => `${prefix}${index}x`);

/** Installs a new package in each round, after `ready(user, size)` has set the scene. */
const installing = (sizes, ready) => (bench) => {
  for (const size of sizes) ready(bench, String(size), size);
  return {
    contenders: bySize(sizes, (size, round) => [
      "env",
      "install",
      "--profile",
      `./${size}/profile`,
      ...addTools(bench, String(size), [`new${round}x`]),
    ]),
  };
};

export const benchmarks = [
  {
    name: "growth-path-info",
    title: "path-info --recursive, by the paths in the store",
    prepare(bench) {
      const sizes = [100, 100_000];
      for (const size of sizes) fillStore(bench, String(size), size);
      return { contenders: bySize(sizes, () => ["path-info", "--recursive", numberedPath(99)]) };
    },
  },
  {
    name: "growth-store",
    title: "env install, by the paths in the store",
    prepare: installing([100, 100_000], fillStore),
  },
  {
    name: "growth-entries",
    title: "env install, by the packages in the profile",
    prepare: installing([50, 500], (bench, user, size) =>
      bench.run(user, [
        ...firn,
        "env",
        "install",
        "--profile",
        `./${user}/profile`,
        ...addTools(bench, user, numbered("tool", size)),
      ]),
    ),
  },
  {
    name: "growth-generations",
    title: "env history, by the generations",
    prepare(bench) {
      const sizes = [100, 1000];
      for (const user of sizes.map(String)) {
        bench.run(user, [
          ...firn,
          "env",
          "install",
          "--profile",
          `./${user}/profile`,
          ...addTools(bench, user, numbered("tool", 20)),
        ]);
        const tree = bench.run(user, ["readlink", `${user}/profile-1-link`]);
        for (let number = 2; number <= Number(user); number++)
          symlinkSync(tree, bench.path(user, `profile-${number}-link`));
      }
      return { contenders: bySize(sizes, (size) => ["env", "history", "--profile", `./${size}/profile`]) };
    },
  },
  {
    name: "growth-collect",
    title: "store gc, by the dead paths",
    rounds: 3,
    prepare: (bench) => ({
      contenders: bySize([5000, 50_000], () => ["store", "gc"]),
      before: (user) => fillStore(bench, user, Number(user)),
    }),
  },
  {
    name: "growth-nar",
    title: "substitution, by the megabytes in one NAR",
    rounds: 3,
    async prepare(bench) {
      const commands = { 50: await serveCache(bench, 1, 50e6), 500: await serveCache(bench, 1, 500e6) };
      return {
        contenders: bySize([50, 500], (size) => commands[size]),
        before: (user) => bench.remove(user),
      };
    },
  },
].map((benchmark) => ({ ...benchmark, onDemand: true }));
