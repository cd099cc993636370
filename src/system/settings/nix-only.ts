// Settings of Nix that mean nothing to Firn. They are accepted quietly, so that one file or script serves both.
import { splitWords } from "../files/text-file.ts";

const switches = `
  allow-new-privileges allow-symlinked-store allow-unsafe-native-code-during-evaluation
  auto-allocate-uids compress-build-log darwin-log-sandbox-violations debugger-on-trace debugger-on-warn
  enforce-determinism filetransfer-retry-jitter filter-syscalls fsync-store-paths http3 ignore-try
  impersonate-linux-26 lazy-trees preallocate-contents print-missing
  require-drop-supplementary-groups run-diff-hook trace-function-calls trace-import-from-derivation
  trust-tarballs-from-git-forges use-cgroups warn-short-path-literals`;

const withValues = `
  allowed-impure-host-deps allowed-users build-hook
  build-hook-kill-timeout build-poll-interval build-users-group
  diff-hook download-buffer-size download-speed eval-attrset-update-layer-rhs-threshold eval-cores
  eval-profile-file eval-profiler eval-profiler-frequency external-builders
  id-count ignored-acls
  json-log-path narinfo-cache-meta-ttl nar-buffer-size pre-build-hook repeat  start-id trusted-binary-caches trusted-substituters trusted-users
  upgrade-nix-store-path-url user-agent-suffix warn-large-path-threshold`;

/** Whether such a setting's flag stands alone or takes a value. Undefined for any other name. */
export function kindOfNixOnly(given: string): "switch" | "value" | undefined {
  const name = given.replace(/^extra-/, "");
  if (splitWords(switches).includes(name)) return "switch";
  return splitWords(withValues).includes(name) ? "value" : undefined;
}
