import { outputPlaceholder, upstreamPlaceholder } from "../../formats/derivation/derivation.ts";
import { foldDigest, hashBytes, printDigest } from "../../formats/hash.ts";
import { decodeNix32, encodeNix32 } from "../../formats/nix32.ts";
import type { Builtin } from "../../lang/builtin.ts";
import { contextOf, outputElement, parseElement } from "../../lang/values/context.ts";
import { EvalError } from "../../lang/errors.ts";
import { forceAttrs, forcePlainString, forceString } from "../../lang/values/expect.ts";
import type { Runtime } from "../../lang/runtime.ts";
import { defer } from "../../lang/values/thunk.ts";
import { ContextString, type NixString, textOf } from "../../lang/values/values.ts";
import type { ByteString } from "../../system/text/bytes.ts";
import { hasFeature } from "../../system/settings/features.ts";
import { derivationStrict } from "../derivations/strict.ts";
import { derivationValue, outputString } from "../derivations/values.ts";
import type { World } from "../host/world.ts";

export function derivationBuiltins(nix: Runtime, world: World): Builtin[] {
  const builtins: Builtin[] = [
    {
      name: "derivation",
      global: true,
      args: ["attributes"],
      doc: "Describes a build. `name`, `system` and `builder` are required; `args` and `outputs` are optional, and every attribute but `args` becomes a variable of the builder. The result adds `drvPath`, `outPath` and a set for each output.",
      run(argument, _b, _c, _call, lineage) {
        const attrs = forceAttrs(argument);
        return derivationValue(
          attrs,
          defer(() => derivationStrict(nix, world, attrs, lineage)),
        );
      },
    },
    {
      name: "derivationStrict",
      global: true,
      args: ["attributes"],
      doc: "Like `derivation`, but evaluates every attribute at once, and gives only `drvPath` and the path of each output.",
      run: (attrs, _b, _c, _call, lineage) => derivationStrict(nix, world, forceAttrs(attrs), lineage),
    },
    {
      name: "placeholder",
      global: true,
      args: ["output"],
      doc: "A string that the build replaces with the path of the derivation's own `output`.",
      run: (output) => outputPlaceholder(forcePlainString(output) as ByteString),
    },
  ];
  if (hasFeature(world.setup.settings, "dynamic-derivations")) {
    builtins.push({
      name: "outputOf",
      args: ["derivation", "output"],
      doc: "The path of an output of `derivation`, which is the path of a .drv file or an output that will be one. It is a placeholder where the path is known only after a build.",
      run: (derivation, output) => outputOf(world, forceString(derivation), forcePlainString(output)),
    });
  }
  return builtins;
}

function outputOf({ names, derivations }: World, reference: NixString, output: string): ContextString {
  const refuse = (fault: string, hint?: string): EvalError =>
    new EvalError("invalid-argument", `the string '${textOf(reference)}' ${fault}`, { hint });
  const [element, ...others] = contextOf(reference);
  if (element === undefined || others.length > 0) throw refuse("must refer to exactly one store path");
  const dependency = parseElement(element);
  if (dependency.kind === "derivation") {
    throw refuse(
      "refers to a derivation with its whole closure",
      "use builtins.unsafeDiscardOutputDependency",
    );
  }
  const text = textOf(reference);
  if (dependency.kind === "path") {
    if (text !== dependency.path) throw refuse(`is not the path that it refers to, '${dependency.path}'`);
    return outputString(names, derivations.get(names.ofElement(dependency.path)), output);
  }
  const outer = text.startsWith(names.prefix)
    ? upstreamPlaceholder(names.ofElement(dependency.path), dependency.output)
    : text;
  const digest = decodeNix32(outer.slice(1));
  if (digest?.length !== 32) throw refuse("is not the output that it refers to");
  return new ContextString(computedPlaceholder(digest, output), [outputElement(element, output)]);
}

/** Stands for an output of a derivation that is itself an output, given the digest in the placeholder of that. */
function computedPlaceholder(digest: Buffer, output: string): string {
  const description =
    `nix-computed-output:${encodeNix32(foldDigest(digest.toString("hex")))}:${output}` as ByteString;
  return `/${printDigest(hashBytes("sha256", description), "nix32")}`;
}
