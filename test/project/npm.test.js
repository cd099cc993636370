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

  expect(await clone.firn("add node")).toContain("greeter: 1.0.0 (now on Node 24)");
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

test("tools run on the Node that is first on PATH, also when git has merged the lock", async () => {
  const { scratch, publish } = await installation();
  const folder = (name, files) => openFolder(scratch, name, files, scratch.path("firn/bin/firn.js"));
  publish("greeter", "1.0.0");
  const [ours, theirs] = [folder("ours"), folder("theirs")];
  await Promise.all([ours.firn("add node_22"), theirs.firn("add npm:greeter")]);
  const lock = JSON.parse(ours.read("firn.lock"));
  Object.assign(lock.packages, JSON.parse(theirs.read("firn.lock")).packages);
  ours.write("firn.lock", JSON.stringify(lock));

  for (const more of [[], ["node"]]) {
    ours.write("firn.json", JSON.stringify({ packages: ["node_22", "npm:greeter", ...more] }));
    await ours.firn("sync");
    expect(await ours.firn("exec greet")).toBe("1.0.0 on 22.1.0");
  }
});

test("an upgrade says so when it takes a tool off the project's Node", async () => {
  const { scratch, publish } = await installation();
  const project = openFolder(scratch, "project", {}, scratch.path("firn/bin/firn.js"));
  publish("greeter", "1.0.0");
  await project.firn("add node_22 npm:greeter");
  publish("greeter", "2.0.0", { engines: { node: ">=24" } });
  expect((await project.attempt("upgrade greeter")).stderr).toContain("greeter needs Node >=24");
});
