import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { installation } from "../support/npm-installation.js";
import { openFolder } from "./support.js";

test("npm packages are locked with their Node, whatever is published later", async () => {
  const { scratch, registry, publish } = await installation();
  const folder = (name, files) => openFolder(scratch, name, files, scratch.path("firn/bin/firn.js"));
  const project = folder("project");
  publish("greeter", "1.0.0");
  await project.firn("add node_22 npm:greeter@1");
  expect(await project.firn("exec greet")).toBe("1.0.0 on 22.1.0");
  const [files, paths] = [project.files(), await project.storePaths()];
  expect(files["firn.lock"]).not.toMatch(new RegExp(`127\\.0\\.0\\.1|${scratch.folder}`));

  for (const version of ["1.1.0", "2.0.0"]) publish("greeter", version);
  await scratch.run("sh", ["-c", "chmod -R u+w store && rm -r store var home && mkdir home"]);
  const clone = folder("clone", files);
  await clone.firn("sync --frozen");
  expect(await clone.storePaths()).toEqual(paths);
  expect((await clone.json("outdated")).packages).toEqual([
    { name: "greeter", installable: "npm:greeter@1", installed: "1.0.0", allowed: "1.1.0", newest: "2.0.0" },
  ]);

  await clone.firn("add node");
  expect(clone.packages()).toEqual(["node", "npm:greeter@1"]);
  expect(await clone.firn("exec greet")).toBe("1.0.0 on 24.1.0");
  const before = clone.read("firn.lock").split("\n");
  await clone.firn("upgrade greeter");
  expect(
    clone
      .read("firn.lock")
      .split("\n")
      .filter((line) => !before.includes(line)),
  ).toEqual([
    expect.stringContaining('"node_modules/greeter"'),
    expect.stringContaining('"version": "1.1.0"'),
  ]);

  await clone.firn("store gc");
  rmSync(scratch.path("home/.npm"), { recursive: true, force: true });
  registry.requests.length = 0;
  for (const command of ["sync", "rollback", "rollback", "sync --frozen"]) await clone.firn(command);
  expect(await clone.firn("exec greet")).toBe("1.0.0 on 22.1.0");
  expect(registry.requests).toEqual([]);
});
