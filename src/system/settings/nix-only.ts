// Settings of Nix that mean nothing to Firn, with Nix's defaults. They are accepted quietly, so that one file or
// script serves both. A daemon is told of them, and `nix config show` lists them.
import { splitWords } from "../files/text-file.ts";
import type { Assignment } from "./config-file.ts";
import { boolean, size } from "./value-types.ts";

type Value = boolean | number | string | readonly string[] | null;

/** Those that a store acts on. */
export const nixStoreDefaults: Readonly<Record<string, Value>> = {
  "allow-new-privileges": false,
  "allow-symlinked-store": false,
  "allowed-impure-host-deps": [],
  "auto-allocate-uids": false,
  "build-hook": ["nix", "__build-remote"],
  "build-poll-interval": 5,
  "build-users-group": "",
  "compress-build-log": true,
  "diff-hook": null,
  "download-buffer-size": 1024 * 1024,
  "download-speed": 0,
  "external-builders": "[]",
  "fsync-store-paths": false,
  "id-count": 8388608,
  "ignored-acls": ["security.csm", "security.selinux", "system.nfs4_acl"],
  "impersonate-linux-26": false,
  "json-log-path": null,
  "nar-buffer-size": 32 * 1024 * 1024,
  "narinfo-cache-meta-ttl": 7 * 24 * 3600,
  "pre-build-hook": "",
  "preallocate-contents": false,
  "print-missing": true,
  "require-drop-supplementary-groups": process.geteuid?.() === 0,
  "run-diff-hook": false,
  "start-id": 872415232,
  "trusted-substituters": [],
  "use-cgroups": false,
  "user-agent-suffix": "",
  "warn-large-path-threshold": 0,
};

export const nixOnlyDefaults: Readonly<Record<string, Value>> = {
  ...nixStoreDefaults,
  "allow-unsafe-native-code-during-evaluation": false,
  "allowed-users": ["*"],
  "debugger-on-trace": false,
  "debugger-on-warn": false,
  "eval-attrset-update-layer-rhs-threshold": 16,
  "eval-profile-file": "nix.profile",
  "eval-profiler": "disabled",
  "eval-profiler-frequency": 99,
  "ignore-try": false,
  "trace-function-calls": false,
  "trust-tarballs-from-git-forges": true,
  "trusted-users": ["root"],
  "upgrade-nix-store-path-url": "",
  "warn-short-path-literals": false,
};

export const nixOnlyAliases: Readonly<Record<string, string>> = {
  "build-compress-log": "compress-build-log",
  "build-impersonate-linux-26": "impersonate-linux-26",
  "trusted-binary-caches": "trusted-substituters",
};

/** Those of other versions and builds of Nix, which are only accepted. */
const otherSwitches =
  "darwin-log-sandbox-violations enforce-determinism filetransfer-retry-jitter http3 lazy-trees";
const othersWithValues = "build-hook-kill-timeout eval-cores repeat";

/** The setting that a name, an alias or an `extra-` name stands for. */
export function findNixOnly(given: string): string | undefined {
  const name = given.replace(/^extra-/, "");
  if (Object.hasOwn(nixOnlyAliases, name)) return nixOnlyAliases[name];
  return Object.hasOwn(nixOnlyDefaults, name) ? name : undefined;
}

/** Whether such a setting's flag stands alone or takes a value. Undefined for any other name. */
export function kindOfNixOnly(given: string): "switch" | "value" | undefined {
  const name = findNixOnly(given);
  if (name) return typeof nixOnlyDefaults[name] === "boolean" ? "switch" : "value";
  if (splitWords(otherSwitches).includes(given)) return "switch";
  return splitWords(othersWithValues).includes(given) ? "value" : undefined;
}

/** The values that Nix would have after these assignments. Text that is no value is left for Nix to refuse. */
export function nixOnlyValues(assignments: readonly Assignment[]): Record<string, Value> {
  const values = { ...nixOnlyDefaults };
  for (const { name: given, value } of assignments) {
    const name = findNixOnly(given);
    if (!name) continue;
    const [model, old] = [nixOnlyDefaults[name], values[name]];
    if (typeof model === "boolean") values[name] = boolean.parse(value) ?? value;
    else if (typeof model === "number") values[name] = size.parse(value) ?? value;
    else if (!Array.isArray(model)) values[name] = value;
    else values[name] = [...(given.startsWith("extra-") ? (old as string[]) : []), ...splitWords(value)];
  }
  return values;
}
