// The values that the daemon's protocol and that of `nix-store --serve` share.
import { bytesToBuffer, bufferToBytes, type ByteString } from "../../system/text/bytes.ts";
import { isJsonObject } from "../../system/text/json.ts";
import { parseJson } from "../../system/text/parse-json.ts";
import { parseContentAddress, printContentAddress } from "../content-address.ts";
import {
  type Derivation,
  type DerivationOutput,
  knownPath,
  derivationNameOf,
} from "../derivation/derivation.ts";
import { hashingOf } from "../derivation/print.ts";
import { parseHash, printDigest } from "../hash.ts";
import type { PathInfo } from "../path-info.ts";
import type { StoreDirectory } from "../store-directory.ts";
import { parseBaseName, type StorePath } from "../store-path.ts";
import { WireReader, WireWriter } from "../wire.ts";
import { outputHashOf } from "../derivation/modulo.ts";
import { parseOutput } from "../derivation/parse.ts";

/** Which fields a build's result has, in the version of the protocol that was agreed. */
export interface ResultLayout {
  readonly cpuTimes: boolean;
  /** Outputs come as a name and a path, and not as the JSON of older versions. */
  readonly plainOutputs: boolean;
}

export interface BuildReport {
  readonly status:
    "succeeded" | "failed" | "timed-out" | "dependency-failed" | "not-reproducible" | "no-substituter";
  readonly message: string;
  /** Where the peer names them, which it must for those that are content-addressed. */
  readonly outputs: ReadonlyMap<string, StorePath>;
}

const statuses: Readonly<Record<number, BuildReport["status"]>> = {
  0: "succeeded",
  1: "succeeded",
  2: "succeeded",
  3: "failed",
  8: "timed-out",
  10: "dependency-failed",
  12: "not-reproducible",
  13: "succeeded",
  14: "no-substituter",
};

export function statusOf(code: number): BuildReport["status"] {
  return statuses[code] ?? "failed";
}

export function numberOfStatus(status: BuildReport["status"]): number {
  return Number(Object.keys(statuses).find((code) => statuses[Number(code)] === status));
}

export class MessageWriter extends WireWriter {
  constructor(private readonly directory: StoreDirectory) {
    super();
  }

  /** An absent path is the empty string. */
  path(path: StorePath | undefined): this {
    return this.string(path ? this.directory.print(path) : "");
  }

  paths(paths: Iterable<StorePath>): this {
    return this.strings([...new Set(paths)].sort().map((path) => this.directory.print(path)));
  }

  pathInfo(info: PathInfo): this {
    return this.path(info.path).pathDetails(info);
  }

  /** All of `pathInfo` but the path. */
  pathDetails(info: PathInfo): this {
    this.path(info.deriver).string(info.narHash.hex).paths(info.references);
    this.number(info.registrationTime ?? 0)
      .number(info.narSize)
      .boolean(info.ultimate ?? false);
    return this.strings(info.signatures).contentAddress(info);
  }

  /** As `nix-store --serve` describes a path. The size of a download is that of the archive. */
  servedPathInfo(info: PathInfo): this {
    this.path(info.path).path(info.deriver).paths(info.references).number(info.narSize).number(info.narSize);
    return this.string(`sha256:${printDigest(info.narHash, "nix32")}`)
      .contentAddress(info)
      .strings(info.signatures);
  }

  /** An older peer knows an output by its derivation's hash, which it needs only for one that it sent. */
  buildReport({ status, message, outputs }: BuildReport, layout: ResultLayout, sent?: Derivation): this {
    this.number(numberOfStatus(status)).string(message);
    for (let field = 0; field < (layout.cpuTimes ? 6 : 4); field++) this.number(0);
    this.number(outputs.size);
    const hash = sent && outputHashOf(sent, this.directory, () => ({ kind: "deferred" }));
    for (const [name, path] of outputs) {
      const id = `sha256:${hash?.hex ?? "0".repeat(64)}!${name}`;
      if (layout.plainOutputs) this.string(name).path(path).strings([]);
      else
        this.string(id).string(
          JSON.stringify({ id, outPath: path, signatures: [], dependentRealisations: {} }),
        );
    }
    return this;
  }

  /** Without its input derivations: all that it needs must be among its sources. */
  derivation({ outputs, inputSources, system, builder, args, env }: Derivation): this {
    this.number(outputs.size);
    for (const [name, output] of outputs) this.string(name).path(knownPath(output)).hashing(output);
    this.paths(inputSources).bytes(bytesToBuffer(system)).bytes(bytesToBuffer(builder)).number(args.length);
    for (const argument of args) this.bytes(bytesToBuffer(argument));
    this.number(env.size);
    for (const [name, value] of env) this.bytes(bytesToBuffer(name)).bytes(bytesToBuffer(value));
    return this;
  }

  private contentAddress({ contentAddress }: PathInfo): this {
    return this.string(contentAddress ? printContentAddress(contentAddress) : "");
  }

  private hashing(output: DerivationOutput): this {
    const [method, digest] = hashingOf(output);
    return this.string(method).string(digest);
  }
}

export class MessageReader extends WireReader {
  constructor(
    private readonly directory: StoreDirectory,
    ...source: ConstructorParameters<typeof WireReader>
  ) {
    super(...source);
  }

  async path(): Promise<StorePath> {
    return this.directory.parse(await this.string());
  }

  async optionalPath(): Promise<StorePath | undefined> {
    const text = await this.string();
    return text === "" ? undefined : this.directory.parse(text);
  }

  paths(): Promise<StorePath[]> {
    return this.list(() => this.path());
  }

  /** As the daemon describes a path. */
  async pathInfo(path: StorePath): Promise<PathInfo> {
    const deriver = await this.optionalPath();
    const narHash = parseHash(await this.string(), "sha256");
    const references = await this.paths();
    const registrationTime = await this.number();
    const narSize = await this.number();
    const ultimate = await this.boolean();
    const signatures = await this.strings();
    return {
      path,
      deriver,
      narHash,
      references,
      registrationTime,
      narSize,
      ultimate,
      signatures,
      contentAddress: await this.contentAddress(),
    };
  }

  /** As `nix-store --serve` describes a path. */
  async servedPathInfo(path: StorePath): Promise<PathInfo> {
    const deriver = await this.optionalPath();
    const references = await this.paths();
    await this.number(); // The size of a download, which is the size of the archive.
    const narSize = await this.number();
    const narHash = parseHash(await this.string());
    const contentAddress = await this.contentAddress();
    return { path, deriver, references, narSize, narHash, contentAddress, signatures: await this.strings() };
  }

  /** The derivation that would be stored at `drvPath`. */
  async derivation(drvPath: StorePath): Promise<Derivation> {
    const text = async (): Promise<ByteString> => bufferToBytes(await this.bytes());
    const output = async (): Promise<DerivationOutput> =>
      parseOutput(await this.string(), await this.string(), await this.string(), this.directory);
    return {
      name: derivationNameOf(drvPath),
      outputs: new Map(await this.list(async () => [await this.string(), await output()] as const)),
      inputDerivations: new Map(),
      inputSources: new Set(await this.paths()),
      system: await text(),
      builder: await text(),
      args: await this.list(text),
      env: new Map(await this.list(async () => [await text(), await text()] as const)),
    };
  }

  async buildReport(layout: ResultLayout): Promise<BuildReport> {
    const status = statusOf(await this.number());
    const message = await this.string();
    // How often it was built, whether it differed, and when it started and stopped.
    for (let field = 0; field < 4; field++) await this.number();
    for (let field = 0; layout.cpuTimes && field < 2; field++) if (await this.boolean()) await this.number();
    const outputs = await this.list(() => (layout.plainOutputs ? this.plainOutput() : this.jsonOutput()));
    return { status, message, outputs: new Map(outputs) };
  }

  private async plainOutput(): Promise<[string, StorePath]> {
    const output: [string, StorePath] = [await this.string(), await this.path()];
    await this.strings(); // Its signatures.
    return output;
  }

  private async jsonOutput(): Promise<[string, StorePath]> {
    const name = (await this.string()).replace(/^[^!]*!/, "");
    const entry = parseJson(await this.string(), "the result of a build", "protocol-error");
    if (!isJsonObject(entry) || typeof entry.outPath !== "string")
      throw this.malformed("names an output without a path");
    return [name, parseBaseName(entry.outPath)];
  }

  private async contentAddress(): Promise<PathInfo["contentAddress"]> {
    const text = await this.string();
    return text === "" ? undefined : parseContentAddress(text);
  }
}
