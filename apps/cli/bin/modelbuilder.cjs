#!/usr/bin/env node
// npm links a bin before anything is built, so the link needs a file that is always there.
const [major = 0, minor = 0] = process.versions.node.split(".").map(Number);
if (major < 20 || (major === 20 && minor < 19)) {
  console.error(`modelbuilder needs Node 20.19 or newer; this is ${process.versions.node}.`);
  process.exit(1);
}
// Each DuckDB query holds one of these threads, and four would leave none for files. Node sizes the pool when it is
// first used, which loading an ES module does: that is why this file is CommonJS.
process.env.UV_THREADPOOL_SIZE ??= "16";
import("../../../dist/cli.js");
