import { realpathSync } from "node:fs";
import { dirname } from "node:path";
import { locate } from "./programs.js";

/**
 * Nix source that binds `make NAME SCRIPT ATTRS`: a derivation that runs a shell script with a static
 * busybox and needs nothing else, in a sandbox or not. An expression goes after it.
 */
export function withMake() {
  return `
    let
      busybox = builtins.path {
        name = "busybox";
        path = ${dirname(realpathSync(locate("busybox")))};
        filter = path: type: baseNameOf path == "busybox";
      } + "/busybox";
      make = name: script: attrs: derivation ({
        inherit name;
        system = builtins.currentSystem;
        builder = busybox;
        args = [ "sh" "-e" "-c" script ];
      } // attrs);
    in `;
}
