/** Stands for a worker in mid-task, for a test to kill. Prints once the task's processes are all running. */
import { runTask } from "../src/index.ts";
import { startTestEngine } from "../src/testing.ts";

const own = await startTestEngine({}, { workDir: process.argv[2] });
const code = `
import subprocess
context.spark
subprocess.run("sleep 987 &", shell=True, start_new_session=True)
print("running")
while True: pass`;
await runTask({ ...(await own.context()), onOutput: console.log }, "local_probe:run", { code });
