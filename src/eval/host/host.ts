// The world as the language sees it.
import { upstreamPlaceholder } from "../../formats/derivation/derivation.ts";
import { type HashAlgorithm, Hasher } from "../../formats/hash.ts";
import { hashPartOf, isDerivationPath, type StorePath } from "../../formats/store-path.ts";
import { type DerivedPath, printDerivedPath } from "../../formats/derived-path.ts";
import { type Context, emptyContext, pathElement } from "../../lang/values/context.ts";
import type { FileType, Host, SearchPathEntry } from "../../lang/host.ts";
import { baseNameOf, canonicalPath } from "../../lang/values/paths.ts";
import type { Value } from "../../lang/values/values.ts";
import { bufferToBytes, type ByteString, bytesToText, textToBytes } from "../../system/text/bytes.ts";
import { FirnError, hasCode } from "../../system/errors.ts";
import { variableDigest } from "../cache/observations.ts";
import { storedDerivationValue } from "../derivations/values.ts";
import { impurity } from "./access.ts";
import type { HostParts } from "./parts.ts";
import type { SearchPath } from "./search-path.ts";
import { refuseStandIn } from "../../system/files/names.ts";

export class StoreHost implements Host {
  /** The store path of each path that was copied. */
  private copies = new Map<string, string>();
  /** A package set asks for the same few variables again for every package. */
  private variables = new Map<string, string>();

  constructor(
    private readonly parts: HostParts,
    private readonly searchPath: SearchPath,
  ) {}

  /** Lets the next question see the disk as it is by then. */
  forget(): void {
    this.copies = new Map();
    this.variables = new Map();
    this.parts.files.forget();
  }

  readFile(path: string): string {
    let text = "";
    for (const chunk of this.contents(path)) text += bufferToBytes(chunk);
    return text;
  }

  hashFile(path: string, algorithm: HashAlgorithm): string {
    const hasher = new Hasher(algorithm);
    for (const chunk of this.contents(path)) hasher.update(chunk);
    return hasher.digest().hex;
  }

  readDirectory(path: string): ReadonlyMap<string, FileType> {
    return this.parts.files.list(this.resolveAs("directory", path));
  }

  fileType(path: string): FileType {
    const { files } = this.parts;
    return files.require(files.resolveFolders(path)).type;
  }

  readLink(path: string): string {
    const { files } = this.parts;
    return files.readLink(files.resolveFolders(path));
  }

  exists(path: string, mustBeDirectory: boolean): boolean {
    const { files } = this.parts;
    try {
      if (mustBeDirectory) return files.stat(files.resolve(path))?.type === "directory";
      return files.stat(files.resolveFolders(path)) !== undefined;
    } catch (error) {
      if (hasCode(error, "access-forbidden")) return false;
      throw error;
    }
  }

  findFile(searchPath: readonly SearchPathEntry[], name: string): string {
    return this.searchPath.find(searchPath, name);
  }

  getEnv(name: string): string {
    let value = this.variables.get(name);
    if (value === undefined)
      this.variables.set(name, (value = this.readVariable(bytesToText(name as ByteString))));
    return value;
  }

  homeDirectory(): string {
    if (this.parts.access.pure) throw impurity("a path that starts with '~'");
    return canonicalPath(textToBytes(this.parts.setup.directories.home));
  }

  pathToString(path: string): string {
    refuseStandIn(path);
    return this.parts.setup.provisionalPaths ? path : this.parts.trees.reveal(path);
  }

  pathFromString(path: string): string {
    return this.parts.trees.conceal(path);
  }

  display(text: string): string {
    return this.parts.trees.display(text);
  }

  copyToStore(path: string): string {
    let copy = this.copies.get(path);
    if (copy === undefined) {
      const { files, objects, names } = this.parts;
      const name = bytesToText(this.pathToString(baseNameOf(path)) as ByteString);
      copy = names.print(objects.addFiles(files.resolveFolders(path), { name }));
      this.copies.set(path, copy);
    }
    return copy;
  }

  realise(text: string, context: Context): string {
    const { names, objects, main, setup } = this.parts;
    const targets = names.derivedPaths(context);
    for (const target of targets) objects.require(target.kind === "built" ? target.drvPath : target.path);
    const builds = targets.filter((target) => target.kind === "built");
    if (builds.length === 0) return text;

    this.checkBuildable(builds);
    const results = main.request("realise", builds);
    for (const build of setup.settings["trace-import-from-derivation"] ? builds : []) {
      const name = printDerivedPath(build, names.directory);
      main.events.warn(`built '${name}' during evaluation due to an import from derivation`);
    }
    objects.allowClosure(results.flatMap((outputs) => Object.values(outputs)));
    builds.forEach(({ drvPath }, index) => {
      for (const [output, path] of Object.entries(results[index]!)) {
        text = text.replaceAll(upstreamPlaceholder(drvPath, output), () => names.print(path));
      }
    });
    return text;
  }

  contextOfFile(path: string, contents: string): Context {
    const { names, objects, files } = this.parts;
    const object = names.objectOf(files.resolve(path));
    // Most files name no store path, and then the store need not be asked.
    if (object === undefined || !/[0-9a-df-np-sv-z]{32}/.test(contents)) return emptyContext;
    const occurs = (reference: StorePath): boolean => contents.includes(hashPartOf(reference));
    return (objects.references(object) ?? []).filter(occurs).map((found) => pathElement(names.print(found)));
  }

  importDerivation(path: string): Value | undefined {
    if (!path.endsWith(".drv")) return undefined;
    const { names, objects } = this.parts;
    const object = names.objectOf(path);
    if (!object || names.print(object) !== path || !isDerivationPath(object)) return undefined;
    return objects.references(object) && storedDerivationValue(this.parts, object);
  }

  ensurePath(storePath: string): void {
    this.parts.objects.ensure(this.parts.names.parse(storePath));
  }

  log(kind: "trace" | "warn" | "warning", message: string): void {
    this.parts.recall.checkTrace(message);
    const { events } = this.parts.main;
    const text = bytesToText(message as ByteString);
    events.emit(kind === "trace" ? { type: "trace", text } : { type: "message", level: "warning", text });
  }

  private readVariable(name: string): string {
    const { access, observer, setup } = this.parts;
    if (access.limited) return "";
    observer.note(`variable:${name}`, { kind: "variable", name, digest: variableDigest(name, setup.env) });
    return textToBytes((Object.hasOwn(setup.env, name) && setup.env[name]) || "");
  }

  private checkBuildable(builds: readonly Extract<DerivedPath, { kind: "built" }>[]): void {
    const { names, main, setup } = this.parts;
    const refusal = (reason: string, hint?: string): FirnError =>
      new FirnError(
        "build-forbidden",
        `cannot build '${printDerivedPath(builds[0]!, names.directory)}' during evaluation: ${reason}`,
        { hint },
      );
    if (!setup.settings["allow-import-from-derivation"])
      throw refusal("the setting 'allow-import-from-derivation' is off");
    if (setup.readOnly && builds.some(({ drvPath }) => !main.request("references", drvPath))) {
      throw refusal(
        "read-only mode writes no derivations",
        "give nix-instantiate '--read-write-mode', or leave '--read-only' out",
      );
    }
  }

  private contents(path: string): Iterable<Uint8Array> {
    return this.parts.files.read(this.resolveAs("regular", path), { lend: true });
  }

  private resolveAs(type: "regular" | "directory", path: string): ByteString {
    const { files } = this.parts;
    const resolved = files.resolve(path);
    const found = files.require(resolved).type;
    // A named pipe or a device can be read like a file.
    if ((found === "directory") === (type === "directory")) return resolved;
    const fault = type === "directory" ? "is not a folder" : "is a folder, not a file";
    throw new FirnError("io", `'${bytesToText(resolved)}' ${fault}`);
  }
}
