// The three forms of `nix-env --query`: a table, JSON and XML.
import { splitPackageName } from "../../../formats/package-name.ts";
import { openTag, type XmlAttributes, xmlDeclaration } from "../../../lang/printers/xml-tag.ts";
import type { AvailablePackages } from "../../../packages/nix-env/available-packages.ts";
import { type Item, type Query, queryPackages } from "../../../packages/nix-env/query.ts";
import type { Profile } from "../../../profile/profile.ts";
import { readClassicManifest } from "../../../profile/manifest/read.ts";
import { isJsonObject, type Json, type JsonObject, sortedJson } from "../../../system/text/json.ts";
import { usageError } from "../../dispatch/parser.ts";
import type { NixEnv } from "./flags.ts";

type Flags = NixEnv["flags"];

export async function runQuery(
  invocation: NixEnv,
  available: AvailablePackages,
  findProfile: () => Promise<Profile>,
): Promise<void> {
  const { flags, output, resources } = invocation;
  if (flags["attr-path"] && !flags.available)
    throw usageError("--attr-path (-P) only works with --available", "firn nix-env");
  const readInstalled = async (): ReturnType<typeof readClassicManifest> =>
    readClassicManifest(await findProfile(), () => resources.store());
  const items = await queryPackages(available, readInstalled, queryOf(invocation));
  if (output.wantsJson)
    output.jsonText(
      sortedJson(Object.fromEntries(items.map((item) => [item.attrPath, itemJson(item, flags)])), 2),
    );
  else if (flags.xml)
    output.lines([
      xmlDeclaration,
      ...element(
        "items",
        {},
        items.flatMap((item) => itemXml(item, flags)),
      ),
    ]);
  else output.lines(table(items.map((item) => itemRow(item, flags))));
}

function queryOf({ flags, args, words, output }: NixEnv): Query {
  // Only here does -A take a value, which the parser has left among the arguments.
  const attribute = flags.attr
    ? words[words.findLastIndex((word) => /^(--attr|-[a-zA-Z]*A[a-zA-Z]*)$/.test(word)) + 1]
    : undefined;
  const position = args.arguments.indexOf(attribute!);
  if (flags.attr && position < 0) throw usageError("the flag '--attr' needs a value", "firn nix-env");
  const structured = output.wantsJson || flags.xml;
  return {
    available: flags.available,
    attribute,
    selectors: args.arguments.filter((_, index) => index !== position),
    status: flags.status,
    prebuiltOnly: flags["prebuilt-only"],
    compare: flags["compare-versions"],
    fields: [
      ...(structured ? (["system", "outputName", "outputNames"] as const) : []),
      ...(["system", "drv-path", "out-path"] as const)
        .filter((flag) => flags[flag])
        .map((flag) => fieldOfFlag[flag]),
    ],
    meta: flags.meta && structured ? "all" : flags.description ? ["description"] : undefined,
  };
}

const fieldOfFlag = { system: "system", "drv-path": "drvPath", "out-path": "outputs" } as const;

function itemRow(item: Item, flags: Flags): string[] {
  const { status, comparison } = item;
  const paths = outputsOf(item, flags).map(([name, path]) => (name === "out" ? path : `${name}=${path}`));
  return [
    flags.status &&
      `${status?.installed ? "I" : "-"}${status?.valid ? "P" : "-"}${status?.substitutable ? "S" : "-"}`,
    flags["attr-path"] && item.attrPath,
    !flags["no-name"] && item.name,
    flags["compare-versions"] && (comparison ? `${comparison.sign} ${comparison.version}` : "- ?"),
    flags.system && (item.system ?? ""),
    flags["drv-path"] && (item.drvPath ?? "-"),
    flags["out-path"] && paths.join(";"),
    flags.description && descriptionOf(item),
  ].filter((cell) => cell !== false);
}

/** Nix pads every cell but the last, even if that one is empty. */
function table(rows: readonly string[][]): string[] {
  const widths = (rows[0] ?? []).map((_, column) =>
    rows.reduce((widest, row) => Math.max(widest, row[column]!.length), 0),
  );
  return rows.map((row) =>
    row
      .map((cell, column) =>
        cell.replaceAll("\n", " ").padEnd(column < row.length - 1 ? widths[column]! + 2 : 0),
      )
      .join(""),
  );
}

function itemJson(item: Item, flags: Flags): JsonObject {
  return {
    ...identityOf(item),
    outputs: Object.fromEntries(outputsOf(item, flags)),
    drvPath: flags["drv-path"] ? item.drvPath : undefined,
    meta: flags.meta ? item.meta : undefined,
  };
}

function itemXml(item: Item, flags: Flags): string[] {
  const status = Object.entries((flags.status && item.status) || {}).map(([name, holds]) => [
    name,
    holds ? "1" : "0",
  ]);
  const attributes = {
    ...identityOf(item),
    ...Object.fromEntries(status),
    attrPath: item.attrPath,
    versionDiff: item.comparison?.sign,
    maxComparedVersion: item.comparison?.version,
    drvPath: flags["drv-path"] ? item.drvPath : undefined,
    description: (flags.description && descriptionOf(item)) || undefined,
  };
  const outputs = outputsOf(item, flags).flatMap(([name, path]) =>
    element("output", { name, path: path ?? undefined }),
  );
  const meta = flags.meta
    ? Object.keys(item.meta)
        .sort()
        .flatMap((name) => metaXml(name, item.meta[name]))
    : [];
  return element("item", attributes, [...outputs, ...meta]);
}

function metaXml(name: string, value: Json | undefined): string[] {
  if (value === null || value === undefined) return [];
  if (typeof value !== "object") {
    const type =
      typeof value === "string"
        ? "string"
        : typeof value === "boolean"
          ? "bool"
          : Number.isInteger(value)
            ? "int"
            : "float";
    return element("meta", { name, type, value: String(value) });
  }
  const strings = Object.entries(value).flatMap(([key, member]) =>
    typeof member === "string"
      ? element("string", { type: isJsonObject(value) ? key : undefined, value: member })
      : [],
  );
  return element("meta", { name, type: "strings" }, strings);
}

function element(name: string, attributes: XmlAttributes, children?: readonly string[]): string[] {
  const start = openTag(name, attributes);
  return children ? [`${start}>`, ...children.map((line) => `  ${line}`), `</${name}>`] : [`${start} />`];
}

function identityOf({ name, system = "unknown", outputName = "" }: Item): Record<string, string> {
  const { name: pname, version } = splitPackageName(name);
  return { name, pname, version, system, outputName };
}

function outputsOf({ outputs }: Item, flags: Flags): [string, string | null][] {
  return Object.keys(outputs)
    .sort()
    .map((name) => [name, flags["out-path"] ? (outputs[name] ?? null) : null]);
}

function descriptionOf({ meta }: Item): string {
  return typeof meta.description === "string" ? meta.description : "";
}
