// A copy of Firn whose pinned Nodes and npm are stand-ins, on a registry of its own.
import { cpSync, symlinkSync } from "node:fs";
import { onTestFinished } from "vitest";
import { bundledPath } from "../../src/system/installation.ts";
import { publishNode, startRegistry } from "./npm-registry.js";
import { createScratch } from "./scratch.js";

/** `node` is 24.1.0, `node_22` is 22.1.0, and `npm` is 12.0.0. The options are those of `createScratch`. */
export async function installation(options) {
  const scratch = createScratch(options);
  const registry = await startRegistry();
  onTestFinished(() => registry.close());
  // Only the global npmrc names the registry, as on a company's machine.
  const { npm_config_registry: url, ...others } = registry.env;
  Object.assign(scratch.env, others, { npm_config_prefix: scratch.path("global") });
  scratch.write("global/etc/npmrc", `registry=${url}\n`);
  // Were that file missed, requests for the public registry would end here too.
  scratch.env.HTTPS_PROXY = url;

  for (const part of ["bin", "dist", "libexec", "pkgs", "share", "package.json"])
    cpSync(bundledPath(part), scratch.path("firn", part), { recursive: true });
  symlinkSync(bundledPath("node_modules"), scratch.path("firn/node_modules"));

  /** Publishes a tool whose programs, by default `greet`, print "VERSION on NODE_VERSION". Gives its lock entry. */
  const publish = (name, version, more) =>
    registry.publish(
      { name, version, bin: { greet: "cli.js" }, ...more },
      { "cli.js": `#!/usr/bin/env node\nconsole.log("${version} on " + process.env.PINNED_NODE)` },
    );
  /** Makes `entry`, of the npm package `name`, the pin of a firnpkgs tool. */
  const pin = (tool, name, entry, engines) => {
    const packages = { "": { dependencies: { [name]: entry.version } }, [`node_modules/${name}`]: entry };
    scratch.write(`firn/pkgs/tools/${tool}.lock.json`, JSON.stringify({ engines, packages }));
  };
  pin("node_22", "node-any", publishNode(registry, "22.1.0"));
  pin("node", "node-any", publishNode(registry, "24.1.0"));
  pin(
    "npm",
    "npm",
    publish("npm", "12.0.0", { bin: { npm: "cli.js", npx: "cli.js" }, engines: { node: ">=22" } }),
    ">=22.0.0",
  );

  const firn = (...args) => scratch.run(process.execPath, [scratch.path("firn/bin/firn.js"), ...args]);
  const tryFirn = (...args) => scratch.spawn(process.execPath, [scratch.path("firn/bin/firn.js"), ...args]);
  return { scratch, registry, publish, pin, firn, tryFirn };
}
