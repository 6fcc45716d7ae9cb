import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { productPath } from "@modelbuilder/runtime";
import { expect, test } from "vitest";

const bench = (...args: string[]) =>
  promisify(execFile)(process.execPath, ["--import", "tsx", productPath("bench/src/main.ts"), ...args]);

test("the benchmark's smoke run measures us and a peer on the same rows", async () => {
  const { stdout } = await bench("--smoke");
  const aucOf = (side: string) =>
    Number(new RegExp(`^\\| ${side} .* MB +\\| lr (\\S+)`, "m").exec(stdout)?.[1]);
  expect(aucOf("modelbuilder")).toBeCloseTo(aucOf("scikit-learn"), 1);
  expect(stdout).toMatch(/^- [\d.]+ times as fast as scikit-learn$/m);
  expect(stdout).toMatch(/^- [\d.,]+ times DuckDB's time/m);
  expect(stdout).toContain("- 0 errors (target: at most 0, met)");
});

test("the benchmark refuses an unknown scenario", async () => {
  await expect(bench("--smoke", "--only", "adlt")).rejects.toThrow('Did you mean "adult"?');
});
