// The checks that need the npm registry, which the ordinary tests never reach.
import { join } from "node:path";
import { defineConfig } from "vitest/config";
import ordinary from "../../vitest.config.js";

export default defineConfig({
  root: join(import.meta.dirname, "../.."),
  test: { ...ordinary.test, include: ["test/installed/*.check.js"], hookTimeout: 600_000 },
});
