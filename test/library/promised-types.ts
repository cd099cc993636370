// A program that uses every promised name and type. It must compile against every release: only add to it.
import { createEvaluator, FirnError, openStore } from "firn";
import type * as Firn from "firn";

const signal = new AbortController().signal;
const call: Firn.CallOptions = { signal };
const settings: Firn.SettingValues = { cores: 2, substitute: false, substituters: [], system: "a-b" };
const onEvent = (event: Firn.FirnEvent): Firn.Activity | undefined =>
  event.type === "start" ? event.activity : undefined;

const storeOptions: Firn.StoreOptions = { settings, env: {}, cwd: "/", onEvent };
const store: Firn.Store = await openStore("dummy://", storeOptions);
const info: Firn.PathInfo =
  (await store.pathInfo(store.directory)) ?? (await store.closure([store.uri], call))[0];
[
  info.path,
  info.narHash,
  info.deriver ?? "",
  ...info.references,
  ...info.signatures,
  info.narSize.toFixed(),
] satisfies string[];
(await store.copyTo(await openStore(), [], {
  signal,
  checkSignatures: false,
} satisfies Firn.CopyOptions)) satisfies string[];
const collected: Firn.Collected = await store.collectGarbage({
  signal,
  dryRun: true,
  maxBytes: 1,
} satisfies Firn.CollectOptions);
collected satisfies { paths: readonly string[]; bytesFreed: number };

const options: Firn.EvaluatorOptions = { store, settings, pure: true, searchPath: [], plugins: [], onEvent };
const evaluator: Firn.Evaluator = await createEvaluator(options);
(await evaluator.evaluate("1", call)) satisfies Firn.NixData;
const argument: Firn.Argument = {
  a: [null, true, 1, 1n, "", new Uint8Array(), evaluator.expression("1"), evaluator.file(".")],
};
const value: Firn.Value = (await evaluator.flake(".", call)).get("a", 0).call(argument);
[
  await value.type(call),
  await value.names(call),
  await value.length(call),
  await value.force(call),
  await value.toJS(call),
] satisfies [Firn.NixType, string[], number, void, Firn.NixData];

const built: Firn.Built = await evaluator.build(value, {
  signal,
  link: "result",
} satisfies Firn.BuildOptions);
built satisfies { drvPath: string | undefined; outputs: Record<string, string> };
const matches: Firn.SearchMatch[] = await evaluator.search(["a"], {
  signal,
  source: ".",
} satisfies Firn.SearchOptions);
matches satisfies { attribute: string; pname: string; version: string; description: string }[];

const profile: Firn.Profile = evaluator.profile(evaluator.profile().path);
const installed: Firn.InstalledPackage[] = await profile.list();
installed satisfies { name: string; version: string; storePaths: readonly string[] }[];
const changes: Firn.ProfileChange[] = [
  await profile.install(["a", value], { signal, priority: 1 } satisfies Firn.InstallOptions),
  await profile.remove(["a"], call),
  await profile.upgrade("all", call),
];
changes satisfies {
  generation: number | null;
  changes: readonly { name: string; before: string | null; after: string | null }[];
}[];
(await profile.rollback({ signal, to: 1 } satisfies Firn.RollbackOptions)) satisfies number;

try {
  await Promise.all([evaluator.close(), store.close()]);
} catch (error) {
  if (error instanceof FirnError)
    error satisfies { code: Firn.ErrorCode; message: string; hint?: string; position?: Firn.SourcePosition };
}

const builtin = (firn: Firn.PluginHost): Firn.BuiltinDefinition => ({
  name: "all",
  args: ["v"],
  doc: "",
  call: (v: Firn.PluginValue): Firn.PluginResult => [
    [
      v.type(),
      v.asBool(),
      v.asInt(),
      v.asFloat(),
      v.asString(),
      v.asBytes(),
      v.asPath(),
      v.asList(),
      v.asAttrs(),
      v.data(),
    ],
    [v.call(1), firn.string("", v.context()), firn.float(1), firn.lazy(() => null)],
  ],
});
export const plugin: Firn.Plugin = (firn) => firn.addBuiltin(builtin(firn));
