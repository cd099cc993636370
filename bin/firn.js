#!/usr/bin/env node
// CommonJS, by the package.json beside it: starting the ES module loader would cost every command 15 ms.
require("../dist/cli.cjs");
