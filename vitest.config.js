import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.js"],
    globalSetup: "test/support/global-setup.js",
    // Generous, since a time limit here only catches a hang; speed is for the benchmarks to judge.
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
});
