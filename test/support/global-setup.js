import { execFileSync } from "node:child_process";
import { mkdtempSync, realpathSync, chmodSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** Bundles the source, and gives the run one temporary folder that is removed at its end. */
export default function setup() {
  execFileSync(process.execPath, [join(import.meta.dirname, "../../scripts/bundle.js")], {
    stdio: "inherit",
  });
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "firn-")));
  chmodSync(folder, 0o755);
  process.env.FIRN_TEST_FOLDER = folder;
  // Store objects are read-only, which stops a plain user's rm.
  return () => void execFileSync("sh", ["-c", 'chmod -R u+rwX "$0" 2>/dev/null; rm -rf "$0"', folder]);
}
