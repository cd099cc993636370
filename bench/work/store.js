// Filling a store from a cache, and emptying it.
import { once } from "node:events";
import { appendFileSync, createReadStream, existsSync, readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { bothRun, firn } from "../harness.js";

/**
 * A few large packages and many small ones, each with one large file and nineteen small ones. They are
 * cut from real machine code, which compresses about threefold, as packages do.
 */
export function writePackages(bench, count, total) {
  const code = readFileSync(process.execPath);
  let position = 0;
  const weights = Array.from({ length: count }, (_, index) => 1 / (index + 3));
  const sum = weights.reduce((a, b) => a + b);
  return weights.map((weight, index) => {
    for (let number = 0; number < 20; number++) {
      const file = bench.write(`source/package${index}/lib/file${number}`, "");
      for (
        let left = Math.floor((total * weight * (number === 0 ? 0.81 : 0.01)) / sum);
        left > 0;
        position %= code.length
      ) {
        const piece = code.subarray(position, position + left);
        appendFileSync(file, piece);
        position += piece.length;
        left -= piece.length;
      }
    }
    return bench.path(`source/package${index}`);
  });
}

/** Serves packages from a cache on loopback, and gives the command that substitutes them. */
export async function serveCache(bench, count, total, compression = "zstd") {
  const paths = bench.run("seed", ["nix-store", "--add", ...writePackages(bench, count, total)]).split("\n");
  bench.run("seed", [
    "nix",
    "copy",
    "--to",
    `file://${bench.path("cache")}?compression=${compression}`,
    ...paths,
  ]);
  bench.remove("source", "seed");
  const server = createServer(({ url }, response) => {
    const file = bench.path("cache", url);
    if (existsSync(file)) createReadStream(file, { highWaterMark: 1 << 20 }).pipe(response);
    else response.writeHead(404).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  bench.onClose(() => server.close());
  const settings = {
    substituters: `http://127.0.0.1:${server.address().port}`,
    substitute: "true",
    "sync-before-registering": "true",
  };
  return [
    "nix-store",
    "--realise",
    ...paths,
    ...Object.entries(settings).flatMap((setting) => ["--option", ...setting]),
  ];
}

export const numberedPath = (index) =>
  `/nix/store/${[...String(index).padStart(32, "0")].reverse().join("")}-path`;

/** Registers small files, each of which refers to a few earlier ones. */
export function fillStore(bench, user, count) {
  const entries = Array.from({ length: count }, (_, index) => {
    bench.write(`${user}/root${numberedPath(index)}`, "x");
    const references = [...new Set([index >> 1, index >> 3, index >> 5])].map(numberedPath);
    return [numberedPath(index), "0".repeat(64), 120, "", references.length, ...references, ""].join("\n");
  });
  bench.run(user, [...firn, "nix-store", "--load-db"], { input: entries.join("") });
}

const substitution = (count, total, compression) => async (bench) => ({
  contenders: bothRun(await serveCache(bench, count, total, compression)),
  before: (user) => bench.remove(user),
  result: (output) => output,
});

export const benchmarks = [
  {
    name: "substitute",
    title: "150 paths, 200 MB, zstd, on loopback, both sides syncing",
    rounds: 7,
    prepare: substitution(150, 200e6),
  },
  {
    name: "substitute-xz",
    title: "30 paths, 40 MB, xz at level 1, on loopback, both sides syncing",
    onDemand: true,
    prepare: substitution(30, 40e6, "xz&compression-level=1"),
  },
  {
    name: "large-nar",
    title: "substituting one NAR of 2 GiB",
    rounds: 1,
    onDemand: true,
    prepare: substitution(1, 2 ** 31),
  },
  {
    name: "collect",
    title: "10,000 dead paths",
    prepare: (bench) => ({
      contenders: bothRun(["nix", "store", "gc"]),
      before: (user) => fillStore(bench, user, 10_000),
      result: (_output, user) =>
        readdirSync(bench.path(user, "root/nix/store")).filter((name) => name.endsWith("-path")),
    }),
  },
];
