import { existsSync } from "node:fs";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { runProgram, runProgramSync, startBriefly } from "../../src/system/process/processes.ts";
import { createScratch } from "../support/scratch.js";

const scratch = createScratch();
const parent = { env: { PATH: process.env.PATH, KEPT: "kept", GONE: "here" }, cwd: scratch.path() };

describe.each([runProgram, runProgramSync])("%o", (runner) => {
  const run = async (...args) => runner(...args);

  test("gives a program its input, folder and variables, and reports how it ended", async () => {
    const script = 'cat; echo " $KEPT ${GONE-gone} $NEW"; pwd >&2; exit 3';
    const options = { input: "input", env: { GONE: undefined, NEW: "new" } };
    expect(await run("sh", ["-c", script], parent, options)).toEqual({
      status: 3,
      stdout: Buffer.from("input kept gone new\n"),
      stderr: `${parent.cwd}\n`,
    });
    expect((await run("sh", ["-c", "kill $$"], parent)).status).toBeUndefined();
  });

  test("lets a program leave its input unread", async () => {
    expect((await run("true", [], parent, { input: Buffer.alloc(4 << 20) })).status).toBe(0);
  });

  test("names a program that is missing", async () => {
    await expect(run("absent", [], parent)).rejects.toMatchObject({ code: "program-not-found" });
  });
});

test("an abort ends the program, though a child of its own holds the pipes", async () => {
  const controller = new AbortController();
  const script = "sleep 600 & echo $$ $! > starting; mv starting started; wait";
  const running = runProgram("sh", ["-c", script], { ...parent, signal: controller.signal });
  await vi.waitUntil(() => existsSync(scratch.path("started")), { timeout: 60_000 });
  const [shell, sleeper] = scratch.read("started").split(" ").map(Number);
  onTestFinished(() => void runProgramSync("sh", ["-c", `kill ${sleeper}`], parent));
  controller.abort();
  await expect(running).rejects.toMatchObject({ name: "AbortError" });
  expect(() => process.kill(shell, 0)).toThrow("ESRCH");
});

test("a program that is started briefly gives its output only if it succeeds", () => {
  const outputOf = (program, ...args) => startBriefly(program, args, { PATH: "/usr/bin:/bin" })()?.toString();
  expect(outputOf("echo", "é")).toBe("é\n");
  expect(outputOf("sh", "-c", "echo half; exit 1")).toBeUndefined();
  expect(outputOf("absent")).toBeUndefined();
});
