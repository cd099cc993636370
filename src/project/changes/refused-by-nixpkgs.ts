// nixpkgs refuses a package that is unfree, insecure or broken, and advises a variable or a file in the home folder.
// A project sees neither, so that advice is replaced.
import type { Source } from "../../profile/manifest/manifest.ts";
import { FirnError, isFailure } from "../../system/errors.ts";
import { isOwnFlake } from "../files/portable-source.ts";

/** The advice, which ends with the set to put in ~/.config/nixpkgs/config.nix. */
const advice =
  /^ *(?:a\) |You can install it anyway|See also )[^]*(?:`nix-env`|nix-\* commands)[^{]*\{([^]*)\}/m;

/** Any other error is given back as it is. `text` is what firn.json has for the package. */
export function explainRefusal(error: unknown, text: string, source: Source): unknown {
  if (!isFailure(error) || source.kind !== "flake") return error;
  const found = /refusing to evaluate/i.test(error.message) && advice.exec(error.message);
  if (!found) return error;
  const config = `config.${found[1]!.replace(/ # .*/g, "").replace(/\s+/g, " ").trim()}`;
  return new FirnError(error.code, error.message.slice(0, found.index).trimEnd(), {
    hint: hintFor(config, text, source),
    details: error.details,
  });
}

function hintFor(config: string, text: string, source: Source & { kind: "flake" }): string {
  const attribute = /^legacyPackages\.[^.]+\.(.+)/.exec(source.attrPath)?.[1];
  if (attribute === undefined || isOwnFlake(source) || source.originalUrl.startsWith("."))
    return `a project sees none of your settings for nixpkgs; allow it where that flake imports nixpkgs, with: ${config}`;
  return `a project sees none of your settings for nixpkgs; to allow it, put this in a new file tools/flake.nix,
  or add its config to the flake that you have:
  {
    inputs.nixpkgs.url = ${JSON.stringify(source.originalUrl)};
    outputs = { nixpkgs, ... }: {
      legacyPackages = builtins.mapAttrs
        (system: _: import nixpkgs { inherit system; ${config} })
        nixpkgs.legacyPackages;
    };
  }
  Then 'git add' it, if this is a repository, and use './tools#${attribute}' in place of '${text}'`;
}
