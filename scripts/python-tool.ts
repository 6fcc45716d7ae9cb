// Runs ruff, mypy or pytest at its pinned version, where it sees the libraries that the engine has.
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { loadConfig } from "@modelbuilder/contracts";
import { ensureRuntime, installEnvironment, productPath } from "@modelbuilder/runtime";

const config = loadConfig(process.env);
const plan = {
  name: "checks",
  title: "ruff, mypy and pytest",
  requirements: productPath(".ci/requirements.txt"),
};
const tools = await installEnvironment(config, plan, console.error);
if (tools.program === null) throw new Error(tools.reason);
const runtime = await ensureRuntime(config, { parts: ["engine"], say: console.error });
writeFileSync(join(tools.packages, "engine.pth"), `${join(runtime.sparkHome, "..")}\n`);

const { status } = spawnSync(tools.program, ["-m", ...process.argv.slice(2)], { stdio: "inherit" });
process.exitCode = status ?? 1;
