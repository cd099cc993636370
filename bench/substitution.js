// Substitutes from a loopback cache with Firn and with real Nix by turns, and prints the medians.
//   node bench/substitution.js [ROUNDS]   150 paths, 200 MB, zstd
//   node bench/substitution.js large      one NAR of 2 GB, for peak memory
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import {
  appendFileSync,
  createReadStream,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";

const large = process.argv[2] === "large";
const rounds = large ? 1 : Number(process.argv[2] ?? 7);
const folder = mkdtempSync(join(tmpdir(), "firn-bench-"));
const at = (...parts) => join(folder, ...parts);
const env = {
  PATH: process.env.PATH,
  HOME: at("home"),
  NIX_CONF_DIR: folder,
  NIX_CONFIG:
    "experimental-features = nix-command\nbuild-users-group =\nsubstituters =\nsync-before-registering = true",
};

/** Real machine code, which compresses about threefold, as packages do. */
const code = readFileSync(process.execPath);
let position = 0;

function writeCode(file, size) {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, "");
  for (let left = size; left > 0; position %= code.length) {
    const piece = code.subarray(position, position + left);
    appendFileSync(file, piece);
    position += piece.length;
    left -= piece.length;
  }
}

/** A few large packages and many small ones, each with one large file and nineteen small ones. */
function writePackages(count, total) {
  const weights = Array.from({ length: count }, (_, index) => 1 / (index + 3));
  const sum = weights.reduce((a, b) => a + b);
  return weights.map((weight, index) => {
    for (let file = 0; file < 20; file++) {
      const share = (weight / sum) * (file === 0 ? 0.81 : 0.01);
      writeCode(at(`source/package${index}/lib/file${file}`), Math.floor(total * share));
    }
    return at(`source/package${index}`);
  });
}

function remove(...names) {
  for (const path of names.map((name) => at(name)).filter(existsSync)) {
    execFileSync("chmod", ["-R", "u+w", path]);
    rmSync(path, { recursive: true });
  }
}

async function measure(command, args) {
  remove("store", "home/.cache");
  execFileSync("sync");
  const start = performance.now();
  const child = spawn("time", ["-f", "%M", "-o", at("memory"), ...command, ...args], {
    env,
    stdio: "ignore",
  });
  const [status] = await once(child, "exit");
  if (status !== 0) throw new Error(`${command.join(" ")} exited with ${status}`);
  return {
    seconds: (performance.now() - start) / 1000,
    megabytes: Number(readFileSync(at("memory"), "utf8")) / 1024,
  };
}

const server = createServer(({ url }, response) =>
  existsSync(at("cache", url))
    ? createReadStream(at("cache", url), { highWaterMark: 1 << 20 }).pipe(response)
    : response.writeHead(404).end(),
);

try {
  mkdirSync(at("home"));
  const nix = (program, ...args) =>
    execFileSync(program, ["--store", at("seed"), ...args], { env, stdio: "pipe" });
  const sources = large ? writePackages(1, 2 ** 31) : writePackages(150, 200e6);
  const paths = String(nix("nix-store", "--add", ...sources))
    .trim()
    .split("\n");
  remove("source");
  nix("nix", "copy", "--to", `file://${at("cache")}?compression=zstd`, ...paths);
  remove("seed");

  await once(server.listen(0, "127.0.0.1"), "listening");
  const cache = `http://127.0.0.1:${server.address().port}`;
  const args = [
    "--realise",
    ...paths,
    "--store",
    at("store"),
    "--substituters",
    cache,
    "--option",
    "substitute",
    "true",
  ];
  const commands = {
    Nix: ["nix-store"],
    Firn: [process.execPath, join(import.meta.dirname, "../bin/firn.js"), "nix-store"],
  };
  const runs = { Nix: [], Firn: [] };
  for (let round = 0; round < rounds; round++) {
    for (const name in runs) runs[name].push(await measure(commands[name], args));
  }
  const median = (name, key) => runs[name].map((run) => run[key]).sort((a, b) => a - b)[rounds >> 1];
  for (const name in runs)
    console.log(
      `${name}: ${median(name, "seconds").toFixed(2)} s, ${median(name, "megabytes").toFixed(0)} MiB`,
    );
  console.log(`ratio: ${(median("Firn", "seconds") / median("Nix", "seconds")).toFixed(2)}`);
} finally {
  server.close();
  remove(".");
}
