// The builtins that fetch. They check what evaluation may do; the main thread does the fetching.
import { inputFromUrl, inputToUrl, showInput } from "../../fetch/input-url.ts";
import { type Input, inputFromAttributes, isLocked, nullRevision } from "../../fetch/input.ts";
import { checkStoreName, type StorePath } from "../../formats/store-path.ts";
import { Attrs } from "../../lang/values/attrs.ts";
import type { Builtin } from "../../lang/builtin.ts";
import { asFileName, coerceToString } from "../../lang/values/coerce.ts";
import { ContextBuilder } from "../../lang/values/context.ts";
import { EvalError } from "../../lang/errors.ts";
import { forceAttrs, forceBoolean, forcePlainString } from "../../lang/values/expect.ts";
import { baseNameOf, canonicalPath } from "../../lang/values/paths.ts";
import { printJson } from "../../lang/printers/json.ts";
import type { Runtime } from "../../lang/runtime.ts";
import { force } from "../../lang/values/thunk.ts";
import { isList, type Lazy, type NixString } from "../../lang/values/values.ts";
import { textToBytes } from "../../system/text/bytes.ts";
import { FirnError, toFirnError } from "../../system/errors.ts";
import { hasFeature } from "../../system/settings/features.ts";
import { impurity } from "../host/access.ts";
import { expandChannel } from "../host/search-path.ts";
import type { World } from "../host/world.ts";
import { expectedHash, forceText, NamedArguments } from "./arguments.ts";
import { locationText, readAttributes, sourceValue } from "./sources.ts";

export function fetchBuiltins(nix: Runtime, world: World): Builtin[] {
  const builtins: Builtin[] = [
    {
      name: "fetchurl",
      args: ["source"],
      doc: "Downloads a file into the store, and gives its path. `source` is a URL, or a set with `url` and optionally `name` and `sha256`. Pure evaluation needs the hash.",
      run: (source) => download(world, "fetchurl", source),
    },
    {
      name: "fetchTarball",
      global: true,
      args: ["source"],
      doc: "Like `fetchurl`, but unpacks the archive and strips its single top folder. `sha256` is the hash of the unpacked tree.",
      run: (source) => download(world, "fetchTarball", source),
    },
    {
      name: "fetchTree",
      global: true,
      args: ["input"],
      doc: "Fetches a source tree. `input` is a URL as in a flake's inputs, or a set whose `type` is path, git, tarball, file, github, gitlab or sourcehut. Gives `outPath`, `narHash`, and what is known of its revision and date. Pure evaluation needs a `rev` or a `narHash`.",
      run: (input, _b, _c, call) =>
        fetchInput(world, "fetchTree", treeInput(nix, world, input)).definedAt(call),
    },
    {
      name: "fetchGit",
      global: true,
      args: ["repository"],
      doc: "Fetches a Git repository, as `fetchTree` does. `repository` is a URL or a path, or a set with `url` and optionally `ref`, `rev`, `name`, `submodules`, `shallow` and `allRefs`. A local one without `ref` or `rev` includes uncommitted changes to tracked files.",
      run: (repository, _b, _c, call) =>
        fetchInput(world, "fetchGit", gitInput(nix, world, repository)).definedAt(call),
    },
    {
      name: "fetchMercurial",
      global: true,
      args: ["repository"],
      doc: "Fails: Firn does not fetch from Mercurial. Code that only mentions it still evaluates.",
      run() {
        throw new FirnError("unsupported", "Firn does not fetch Mercurial repositories", {
          hint: "fetch an archive of the revision with fetchTarball",
        });
      },
    },
  ];
  if (hasFeature(world.setup.settings, "fetch-closure")) {
    builtins.push({
      name: "fetchClosure",
      args: ["arguments"],
      doc: "Copies `fromPath` with its closure from the binary cache `fromStore`. It must be content-addressed, unless `inputAddressed = true` is given, or it is rewritten to the content-addressed `toPath`.",
      run: (attrs) => fetchClosure(nix, world, forceAttrs(attrs)),
    });
  }
  return builtins;
}

function download(world: World, builtin: "fetchurl" | "fetchTarball", argument: Lazy): NixString {
  const value = force(argument);
  const attrs = value instanceof Attrs ? value : Attrs.of({ url: value });
  const given = new NamedArguments(builtin, attrs, ["url", "name", "sha256"]);
  const unpack = builtin === "fetchTarball";
  const url = unpack ? expandChannel(given.required("url", forceText)) : given.required("url", forceText);
  const sha256 = given.optional("sha256", (text) => expectedHash(world, forcePlainString(text), "sha256"));
  const name = given.optional("name", forceText) || (unpack ? "source" : baseNameOf(url));
  checkUri(world, url);
  try {
    checkStoreName(name);
  } catch (error) {
    throw new FirnError("invalid-store-path", `cannot fetch '${url}': ${toFirnError(error).message}`, {
      hint: `give ${builtin} a set with the 'url' and a valid 'name'`,
    });
  }
  if (world.access.pure && !sha256)
    throw impurity(`'${builtin}' without a 'sha256' argument`, "add the hash");
  const path = world.main.request(unpack ? "fetchTarball" : "fetchFile", { url, name, sha256 });
  world.objects.allow(path);
  return world.names.string(path);
}

function treeInput(nix: Runtime, world: World, argument: Lazy): Input {
  const value = force(argument);
  if (!(value instanceof Attrs)) return inputFromUrl(urlText(nix, world, value));
  if (!value.has("type")) throw new EvalError("missing-argument", "'fetchTree' needs the argument 'type'");
  const attributes = inputAttributes(nix, world, value);
  if ("name" in attributes) throw new EvalError("unexpected-argument", "'fetchTree' has no argument 'name'");
  return inputFromAttributes(attributes.type === "git" ? { shallow: true, ...attributes } : attributes);
}

function gitInput(nix: Runtime, world: World, argument: Lazy): Input {
  const value = force(argument);
  const attributes =
    value instanceof Attrs ? inputAttributes(nix, world, value) : { url: urlText(nix, world, value) };
  if ("type" in attributes) throw new EvalError("unexpected-argument", "'fetchGit' has no argument 'type'");
  const defaults: Record<string, boolean> =
    "submodules" in attributes && attributes.submodules ? {} : { exportIgnore: true };
  return inputFromAttributes({ ...defaults, ...attributes, type: "git" });
}

/** An input holds only scalars, so a list of `publicKeys` becomes JSON. */
function inputAttributes(nix: Runtime, world: World, attrs: Attrs): ReturnType<typeof readAttributes> {
  const keys = attrs.get("publicKeys");
  if (keys === undefined || !isList(force(keys))) return readAttributes(world, attrs);
  const publicKeys = printJson(nix, keys, new ContextBuilder());
  return readAttributes(world, attrs.update(Attrs.of({ publicKeys })));
}

function urlText(nix: Runtime, world: World, value: Lazy): string {
  return locationText(world, coerceToString(nix, value, new ContextBuilder(), asFileName));
}

function fetchInput(world: World, builtin: "fetchTree" | "fetchGit", given: Input): Attrs {
  const { access, main } = world;
  const input = given.type === "indirect" && !access.pure ? main.request("resolveInput", given) : given;
  if (access.pure && !isLocked(input)) {
    if (!input.narHash)
      throw impurity(
        `'${builtin}' of the unlocked input '${showInput(input)}'`,
        "pin it with 'rev' or 'narHash'",
      );
    main.events.warn(
      `the input '${showInput(input)}' is pinned only by its hash, so it cannot be fetched again once it has changed`,
    );
  }
  checkUri(world, inputToUrl(input));
  const source = main.request("fetchInput", input, false);
  return sourceValue(world, source, builtin === "fetchGit" ? { rev: nullRevision, revCount: 0 } : {});
}

/** Restricted evaluation may fetch the allowed URIs, and the files that it may read. */
export function checkUri({ access, files }: World, uri: string): void {
  const local = /^(?:file:(?:\/\/)?)?(\/[^?#]*)/.exec(uri)?.[1];
  const decode = (text: string): string =>
    text.replace(/%([0-9a-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  access.checkUri(uri, () => local && files.resolve(canonicalPath(decode(textToBytes(local)))));
}

function fetchClosure(nix: Runtime, world: World, attrs: Attrs): NixString {
  const { names, main, objects } = world;
  const given = new NamedArguments("fetchClosure", attrs, [
    "fromStore",
    "fromPath",
    "toPath",
    "inputAddressed",
  ]);
  const storePath = (lazy: Lazy): StorePath =>
    names.parse(coerceToString(nix, lazy, new ContextBuilder(), asFileName));
  const request = {
    fromStore: given.required("fromStore", forceText),
    fromPath: given.required("fromPath", storePath),
    toPath: given.optional("toPath", (lazy) => (force(lazy) === "" ? null : storePath(lazy))),
    inputAddressed: given.optional("inputAddressed", forceBoolean) ?? false,
  };
  if (request.inputAddressed && request.toPath !== undefined) {
    throw new EvalError(
      "invalid-argument",
      "'fetchClosure' takes 'inputAddressed = true' or 'toPath', but not both",
    );
  }
  checkUri(world, request.fromStore);
  const path = main.request("fetchClosure", request);
  objects.allowClosure([path]);
  return names.string(path);
}
