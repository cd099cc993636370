// `npm run conformance [NAME]`: checks Firn against the corpus, and prints a count for each top-level suite.
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { defineConfig } from "vitest/config";
import { CountReporter } from "./reporter.js";

export default defineConfig({
  root: join(import.meta.dirname, "../.."),
  test: {
    include: ["test/conformance/*.check.js"],
    globalSetup: "test/support/global-setup.js",
    reporters: [new CountReporter()],
    fileParallelism: false,
    maxConcurrency: availableParallelism(),
    testTimeout: 900_000,
    hookTimeout: 900_000,
  },
});
