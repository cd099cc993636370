// Flakes as Nix values, and the builtins that take flake references.
import { inputFromAttributes, isLocked } from "../../fetch/input.ts";
import type { Source } from "../../fetch/source.ts";
import { Attrs } from "../../lang/values/attrs.ts";
import type { Builtin } from "../../lang/builtin.ts";
import { call } from "../../lang/call.ts";
import { realisePath } from "../../lang/values/coerce.ts";
import { addNote } from "../../lang/errors.ts";
import { forceAttrs, forceCallable, requireAttribute } from "../../lang/values/expect.ts";
import type { Lineage } from "../../lang/lineage.ts";
import { canonicalPath } from "../../lang/values/paths.ts";
import type { Runtime } from "../../lang/runtime.ts";
import { defer, force } from "../../lang/values/thunk.ts";
import { type Lazy, Path, type Value } from "../../lang/values/values.ts";
import { type ByteString, bytesToText, textToBytes } from "../../system/text/bytes.ts";
import { impurity } from "../host/access.ts";
import type { World } from "../host/world.ts";
import type { FlakeTarget, LockedGraph } from "../locked-graph.ts";
import { forceText } from "./arguments.ts";
import { checkUri } from "./fetchers.ts";
import { attributesValue, readAttributes, sourceValue, treeString } from "./sources.ts";

export function flakeBuiltins(nix: Runtime, world: World): Builtin[] {
  const { main, access } = world;
  return [
    {
      name: "getFlake",
      args: ["reference"],
      doc: "The outputs of the flake at a reference or a path, with its `inputs`, `outPath` and `sourceInfo`. Pure evaluation needs a locked reference.",
      run(reference) {
        const graph = main.request("lockFlake", flakeTarget(nix, world, reference), access.pure);
        return new FlakeValues(world, graph, (path) => nix.importFile(path)).root();
      },
    },
    {
      name: "parseFlakeRef",
      args: ["reference"],
      doc: "The attributes of a flake reference, such as `type`, `owner` and `repo`.",
      run: (reference) => attributesValue(main.request("parseFlakeReference", forceText(reference))),
    },
    {
      name: "flakeRefToString",
      args: ["attributes"],
      doc: "The inverse of `parseFlakeRef`.",
      run: (attrs) =>
        textToBytes(main.request("printFlakeReference", readAttributes(world, forceAttrs(attrs)))),
    },
  ];
}

function flakeTarget(nix: Runtime, world: World, reference: Lazy): FlakeTarget {
  const { main, access, files } = world;
  if (force(reference) instanceof Path) {
    const path = files.resolve(realisePath(nix, reference));
    return (
      targetInStore(world, path) ??
      `path:${encodeURI(bytesToText(path)).replace(/[?#]/g, encodeURIComponent)}`
    );
  }
  const text = forceText(reference);
  const { dir = "", ...attributes } = main.request("parseFlakeReference", text);
  const input = inputFromAttributes(attributes);
  if (access.pure && !isLocked(input)) {
    throw impurity(
      `'getFlake' of the unlocked flake reference '${text}'`,
      "pin it with a revision or a 'narHash'",
    );
  }
  checkUri(world, text);
  if (input.type !== "path") return text;
  const target = targetInStore(world, canonicalPath(textToBytes(`${input.path}/${dir}`)));
  return target?.source.tree.kind === "local" ? target : text;
}

function targetInStore({ names, trees }: World, path: string): Exclude<FlakeTarget, string> | undefined {
  const object = names.objectOf(path);
  if (!object) return undefined;
  const source: Source = trees.sourceOf(object) ?? {
    tree: { kind: "store", path: object },
    locked: { type: "path", path: names.directory.print(object) },
  };
  return { source, directory: bytesToText(path.slice(names.print(object).length + 1) as ByteString) };
}

interface Place {
  readonly sourceInfo: Attrs;
  /** The location of the whole tree. */
  readonly root: string;
  /** What follows that in the node's `outPath`, such as "/./sub". */
  readonly suffix: string;
}

function below(suffix: string, path: string): string {
  return path === "" ? suffix : `${suffix}/${textToBytes(path)}`;
}

/** The values of a graph's nodes. A node is fetched when its value is first needed. */
export class FlakeValues {
  private readonly places = new Map<string, Place>();
  private readonly values = new Map<string, Lazy>();

  constructor(
    private readonly world: World,
    private readonly graph: LockedGraph,
    private readonly load: (path: string, isRoot: boolean) => Value,
    private readonly lineage?: Lineage,
  ) {}

  root(): Value {
    return force(this.valueOf(this.graph.root));
  }

  private valueOf(key: string): Lazy {
    let value = this.values.get(key);
    if (value === undefined) this.values.set(key, (value = defer(() => this.evaluate(key))));
    return value;
  }

  private evaluate(key: string): Attrs {
    const node = this.graph.nodes[key]!;
    const { sourceInfo, root, suffix } = this.placeOf(key);
    const folder = canonicalPath(root + suffix);
    const outPath = defer(() => treeString(this.world, root, suffix));
    if (!node.flake) return sourceInfo.update(Attrs.of({ sourceInfo, outPath }));

    const named = Object.entries(node.inputs).map(
      ([name, input]) => [textToBytes(name), this.valueOf(input)] as const,
    );
    const inputs = Attrs.fromMap(new Map(named));
    const file = forceAttrs(this.load(`${folder}/flake.nix`, key === this.graph.root));
    const makeOutputs = forceCallable(requireAttribute(file, "outputs"));
    const argument = inputs.update(Attrs.of({ self: this.valueOf(key) }));
    const position = file.positionOf("outputs");
    const outputs = forceAttrs(
      call(makeOutputs, argument, position, this.lineage?.named(textToBytes(key))),
      position,
    );
    return outputs
      .update(sourceInfo)
      .update(Attrs.of({ outPath, inputs, outputs, sourceInfo, _type: "flake" }));
  }

  private placeOf(key: string): Place {
    let place = this.places.get(key);
    if (!place) {
      const { dir, isFresh } = this.graph.nodes[key]!;
      const base = this.open(key);
      const suffix = below(base.suffix, dir);
      place = { ...base, suffix: isFresh ? canonicalPath(`/${suffix}`).replace(/^\/$/, "") : suffix };
      this.places.set(key, place);
    }
    return place;
  }

  private open(key: string): Place {
    const { main, trees } = this.world;
    const origin = this.graph.nodes[key]!.source;
    if (origin.kind === "relative") {
      const parent = this.placeOf(origin.parent);
      return { ...parent, suffix: below(parent.suffix, origin.path) };
    }
    try {
      const source =
        origin.kind === "fetched" ? origin.source : main.request("fetchInput", origin.input, true);
      return { sourceInfo: sourceValue(this.world, source), root: trees.open(source), suffix: "" };
    } catch (thrown) {
      throw addNote(thrown, textToBytes(`while fetching the flake input '${key}', as flake.lock pins it`));
    }
  }
}
