// The defaults that Nix takes from the machine it runs on.
import { accessSync, constants, existsSync, readFileSync } from "node:fs";

const processors: Readonly<Record<string, string>> = { x64: "x86_64", arm64: "aarch64", ia32: "i686" };

export const thisSystem = `${processors[process.arch] ?? process.arch}-${process.platform}`;

/** What each level of x86-64 adds to the one before, in the names of /proc/cpuinfo. */
const levels = [
  "cmov cx8 fpu fxsr mmx sse sse2",
  "cx16 lahf_lm pni popcnt sse4_1 sse4_2 ssse3",
  "abm avx avx2 bmi1 bmi2 f16c fma movbe xsave",
  "avx512bw avx512cd avx512dq avx512f avx512vl",
];

const rosetta = "/Library/Apple/usr/libexec/oah/libRosettaRuntime";

let platforms: string[] | undefined;

/** The other systems whose programs this machine can run. */
export function detectPlatforms(): string[] {
  if (thisSystem === "aarch64-darwin") return existsSync(rosetta) ? ["x86_64-darwin"] : [];
  return thisSystem === "x86_64-linux" ? (platforms ??= ["i686-linux", ...processorLevels()]) : [];
}

function processorLevels(): string[] {
  const description = existsSync("/proc/cpuinfo") ? readFileSync("/proc/cpuinfo", "latin1") : "";
  const flags = /^flags\s*:(.*)/m.exec(description)?.[1]?.split(" ") ?? [];
  const firstLacking = levels.findIndex((level) => level.split(" ").some((flag) => !flags.includes(flag)));
  return levels
    .slice(0, firstLacking < 0 ? undefined : firstLacking)
    .map((_, index) => `x86_64-v${index + 1}-linux`);
}

/** The first three ask nothing of a machine: nixpkgs uses them to send builds to certain builders. */
export function detectFeatures(): string[] {
  const features = ["benchmark", "big-parallel", "nixos-test"];
  if (process.platform === "linux") features.push("uid-range", ...(isUsable("/dev/kvm") ? ["kvm"] : []));
  return features.sort();
}

function isUsable(device: string): boolean {
  try {
    accessSync(device, constants.R_OK | constants.W_OK);
    return true;
  } catch {
    return false;
  }
}
