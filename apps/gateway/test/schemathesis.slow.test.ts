import { execFile } from "node:child_process";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { pythonTools } from "../../../tests/support/python-tools.ts";
import { saveModel } from "./saved-model.ts";
import { type Bench, PEOPLE, startBench } from "./support.ts";

const CHECKS = [
  "not_a_server_error",
  "status_code_conformance",
  "content_type_conformance",
  "response_schema_conformance",
];
let bench: Bench;

beforeAll(async () => {
  bench = await startBench();
});
afterAll(() => bench.stop());

/** No worker runs, so no URL that is made up is ever fetched, and no job ends by itself. */
async function fuzz(
  name: string,
  parameters: (jobId: string) => Record<string, unknown>,
  ...options: string[]
) {
  const gateway = await bench.gateway();
  const { body: job } = await gateway.send("PUT /datasets/people", { body: PEOPLE });
  await bench.finishImport(job);
  await saveModel(bench.store, "churn");
  const settings = Object.entries({ wait: 0, ...parameters(job.id) }).map(
    ([key, value]) => `"${key}" = ${JSON.stringify(value)}`,
  );
  const configFile = join(bench.home, `${name}.toml`);
  await writeFile(configFile, `[parameters]\n${settings.join("\n")}\n`);
  const tool = await pythonTools("apps/gateway/test/schemathesis.txt");
  const args = [
    ...["--no-color", "--config-file", configFile, "run", `${gateway.url}/openapi.json`],
    ...["--checks", CHECKS.join(","), "--phases", "fuzzing", "--mode", "all", "--seed", "1"],
    ...["--max-redirects", "0", "--no-shrink", "--suppress-health-check", "all", ...options],
  ];
  const { failed, output } = await new Promise<{ failed: boolean; output: string }>((resolve) => {
    // An empty environment has no proxy in it.
    execFile(
      tool("schemathesis"),
      args,
      { cwd: bench.home, env: { PYTHONUTF8: "1" } },
      (error, stdout, stderr) => resolve({ failed: error !== null, output: stdout + stderr }),
    );
  });
  expect(failed, output).toBe(false);
  return Number(/(\d+) generated/.exec(output)?.[1]);
}

test("made-up requests get documented answers, and no 500", async () => {
  // The events of a job that never ends would never end either.
  const routes = ["--exclude-path", "/jobs/{id}/events"];
  expect(await fuzz("free", () => ({}), "--max-examples", "25", ...routes)).toBeGreaterThan(300);
});

test("and so do those on a dataset, job and model that exist", async () => {
  const existing = (id: string) => ({ "path.name": "people", "path.ref": "churn", "path.id": id });
  // The saved model is no Spark model, which an archive would be made of.
  const routes = [
    "--include-path-regex",
    "\\{",
    "--exclude-method",
    "DELETE",
    "--exclude-path",
    "/models/{ref}/export",
  ];
  expect(await fuzz("existing", existing, "--max-examples", "25", ...routes)).toBeGreaterThan(150);
});
