import { splitWords } from "../text-file.ts";

/** Settings of Nix that mean nothing to Firn. They are accepted quietly, so that one file serves both. */
export const nixOnlySettings: ReadonlySet<string> = new Set(
  splitWords(`
    allow-dirty-locks allow-new-privileges allow-symlinked-store allow-unsafe-native-code-during-evaluation
    allowed-impure-host-deps allowed-users auto-allocate-uids bash-prompt bash-prompt-prefix bash-prompt-suffix
    build-hook build-hook-kill-timeout build-poll-interval build-users-group commit-lock-file-summary
    commit-lockfile-summary compress-build-log darwin-log-sandbox-violations debugger-on-trace debugger-on-warn
    diff-hook download-buffer-size download-speed enforce-determinism eval-attrset-update-layer-rhs-threshold
    eval-cores eval-profile-file eval-profiler eval-profiler-frequency external-builders filetransfer-retry-delay
    filetransfer-retry-delay-rate-limited filetransfer-retry-jitter filetransfer-retry-max-delay filter-syscalls
    fsync-store-paths hashed-mirrors http2 http3 id-count ignore-try ignored-acls impersonate-linux-26 impure-env
    json-log-path keep-env-derivations lazy-trees narinfo-cache-meta-ttl nar-buffer-size nix-shell-always-looks-for-shell-nix
    nix-shell-shebang-arguments-relative-to-script pre-build-hook preallocate-contents print-missing repeat
    require-drop-supplementary-groups run-diff-hook sandbox-build-dir sandbox-dev-shm-size start-id
    trace-function-calls trace-import-from-derivation trust-tarballs-from-git-forges trusted-binary-caches
    trusted-substituters trusted-users upgrade-nix-store-path-url use-case-hack use-cgroups use-xdg-base-directories
    user-agent-suffix warn-large-path-threshold warn-short-path-literals
  `),
);
