import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { productPath } from "@modelbuilder/runtime";
import { afterAll, expect, test } from "vitest";
import { BIN, outputOf, runProgram } from "../support/command.ts";
import { codes } from "../support/jobs.ts";
import { client, service } from "./support.ts";

const cwd = mkdtempSync(join(tmpdir(), "modelbuilder-tutorial-"));
afterAll(() => rmSync(cwd, { recursive: true }));

test("the tutorial's commands give the scores and warnings that it tells of", async () => {
  const page = readFileSync(productPath("docs/honest-scores.md"), "utf8");
  const blocks = [...page.matchAll(/```sh\n(.*?)```/gs)].map(([, block]) => block);
  const script = ["set -e", `modelbuilder() { node "${BIN}" "$@"; }`, ...blocks].join("\n");
  const printed = await outputOf(
    runProgram("sh", ["-c", script], { cwd, env: { MODELBUILDER_HOME: service.home } }),
  );

  for (const [name, leak] of [
    ["visits", "group_leak"],
    ["days", "time_leak"],
  ]) {
    const [flattered, honest] = [await client.models.get(`${name}@1`), await client.models.get(`${name}@2`)];
    expect(printed).toContain(`warning (${leak})`);
    expect(codes(flattered)[0]).toBe(leak);
    expect(flattered.candidates[0]?.metrics?.auc).toBeGreaterThan(0.8);
    expect(codes(honest).join()).not.toMatch(/leak/);
    expect(honest.candidates[0]?.metrics?.auc).toBeLessThan(0.75);
  }
});
