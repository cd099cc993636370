import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.js"],
    globalSetup: "test/support/global-setup.js",
    // A test spends much of its time waiting for a process, so the default of one worker fewer leaves cores idle.
    maxWorkers: availableParallelism() + 1,
    // Generous, since a time limit here only catches a hang; speed is for the benchmarks to judge.
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
});
