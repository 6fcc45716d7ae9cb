import { execFile } from "node:child_process";
import { mkdtemp, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { productPath } from "@modelbuilder/runtime";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { pinnedVersion } from "../bench/src/peers.ts";
import { errorOf } from "../bench/src/quality/errors.ts";
import { ourVersion } from "../bench/src/quality/sides.ts";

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

describe("the errors of model quality", () => {
  const ofTwo = (scores: number[]) => ({
    classes: ["no", "yes"],
    rows: scores.map((score) => [1 - score, score]),
  });

  // The expected values are those of scikit-learn's roc_auc_score, log_loss and root_mean_squared_error.
  test("equal scikit-learn's", () => {
    const truth = ["no", "yes", "yes", "no", "yes", "no", "no"];
    expect(errorOf("binary", truth, ofTwo([0.1, 0.4, 0.4, 0.4, 0.9, 0.7, 0.2]))).toBeCloseTo(0.25, 12);
    const rows = [
      [0.1, 0.7, 0.2],
      [0.4, 0.3, 0.3],
      [0.8, 0.1, 0.1],
      [0.25, 0.25, 0.5],
      [0, 0, 1],
    ];
    expect(errorOf("multiclass", [..."abcab"], { classes: [..."cab"], rows })).toBeCloseTo(
      0.6340171321397537,
      12,
    );
    const numbers = { classes: [], rows: [[2.5], [0], [2], [8]] };
    expect(errorOf("regression", ["3", "-0.5", "2", "7"], numbers)).toBeCloseTo(0.6123724356957945, 12);
  });

  test("are refused for predictions that are not whole", () => {
    expect(() => errorOf("binary", ["no", "yes"], ofTwo([0.5]))).toThrow("1 of 2 rows");
    expect(() => errorOf("binary", ["no", "yes"], ofTwo([0.5, Number.NaN]))).toThrow("not a finite number");
    expect(() => errorOf("binary", ["no", "Yes"], ofTwo([0.5, 0.5]))).toThrow('"Yes" has no probability');
    expect(() => errorOf("binary", ["no"], { classes: ["no", "yes"], rows: [[1, 1]] })).toThrow(
      "add up to 1",
    );
  });
});

describe("the quality scenario", () => {
  let folder: string;
  const quality = (...args: string[]) =>
    bench("--tables", folder, "--results", join(folder, "results"), "--only", "quality", ...args);
  const splitFile = async (table: string, seed: number, file: string) => {
    const name = (await readdir(join(folder, "results"))).find((entry) => entry.startsWith(`${table}-`));
    return join(folder, "results", String(name), `seed-${seed}`, file);
  };
  const linesOf = async (table: string, seed: number, file: string) =>
    (await readFile(await splitFile(table, seed, file), "utf8")).trimEnd().split("\n");

  beforeAll(async () => {
    folder = await mkdtemp(join(tmpdir(), "bench-tables-"));
    const ids = Array.from({ length: 90 }, (_, id) => id);
    const csv = (header: string, line: (id: number) => string) =>
      `${[header, ...ids.map(line)].join("\n")}\n`;
    await writeFile(
      join(folder, "index.tsv"),
      "name\ttask\tlabel\nkinds\tbinary\tkind\nprices\tregression\tprice\n",
    );
    await writeFile(
      join(folder, "kinds.csv"),
      csv("id,kind,note", (id) => `${id},${id < 30 ? "rare" : "common"},"a, ""b"""`),
    );
    await writeFile(
      join(folder, "prices.csv"),
      csv("id,price", (id) => `${id},${id * 2}`),
    );
    await quality("--budgets", "none", "--peers", "none", "--seeds", "0,1");
  });
  afterAll(() => rm(folder, { recursive: true, force: true }));

  test("splits each class two to one, differently for each seed, and keeps the test labels apart", async () => {
    const [header, ...tested] = await linesOf("kinds", 0, "test.csv");
    const [, ...trained] = await linesOf("kinds", 0, "train.csv");
    const [, ...labels] = await linesOf("kinds", 0, "labels.csv");
    const idOf = (line: string) => Number.parseInt(line, 10);
    expect(header).toBe("id,note");
    expect(tested[0]).toMatch(/^\d+,"a, ""b"""$/);
    expect([trained.length, tested.length, new Set([...trained, ...tested].map(idOf)).size]).toEqual([
      60, 30, 90,
    ]);
    expect(labels).toEqual(tested.map((line) => (idOf(line) < 30 ? "rare" : "common")));
    expect(labels.filter((label) => label === "rare")).toHaveLength(10);
    expect((await linesOf("kinds", 1, "test.csv")).slice(1)).not.toEqual(tested);
  });

  test("scores saved predictions, says that it reused them, and plots them", async () => {
    const saveAs = async (table: string, side: string, rest: object) => {
      const saved = { date: "2020-01-02T00:00:00Z", machine: "a laptop", seconds: 61, models: [], ...rest };
      await writeFile(await splitFile(table, 0, `${side}-60s.json`), JSON.stringify(saved));
    };
    const [, ...prices] = await linesOf("prices", 0, "labels.csv");
    const [, ...kinds] = await linesOf("kinds", 0, "labels.csv");
    const offBy = (gap: number) => ({ classes: [], rows: prices.map((price) => [Number(price) + gap]) });
    const rareAt = (score: number) => ({
      classes: ["common", "rare"],
      rows: kinds.map((kind) => (kind === "rare" ? [1 - score, score] : [0.5, 0.5])),
    });
    const [ours, theirs] = [
      `modelbuilder-${await ourVersion()}`,
      `autogluon-${await pinnedVersion("autogluon")}`,
    ];
    await saveAs("prices", ours, { predictions: offBy(3), jobSeconds: 67 });
    await saveAs("prices", theirs, { predictions: offBy(2), otherCores: 1 });
    await saveAs("kinds", ours, { predictions: rareAt(0.9), jobSeconds: 65 });
    await saveAs("kinds", theirs, { predictions: rareAt(0.5) });

    const { stdout } = await quality(
      "--budgets",
      "60",
      "--peers",
      "autogluon",
      "--reuse",
      "autogluon,modelbuilder",
    );
    expect(stdout).toMatch(/^\| prices \| 90 +\| RMSE +\| 3 \(1\.500\), 61 s +\| 2, 61 s † +\|$/m);
    // The square root of 3 / 2 times (0 + 0.01) / (0.5 + 0.01).
    expect(stdout).toContain(
      "- 0.1715 of AutoGluon's error for modelbuilder 60 s, on all tables (target: at most 0.98, met)",
    );
    expect(stdout).toContain("its worst table, prices (target: at most 1.1, MISSED)");
    expect(stdout).toContain("- 1 jobs of modelbuilder 60 s took over 66 s");
    expect(stdout).toContain("2 reused from 2020-01-02 on a laptop");
    expect(await readFile(join(folder, "results/error-against-time.svg"), "utf8")).toContain(
      "modelbuilder 60 s: 0.171",
    );
  });

  test("refuses a table that the index lacks", async () => {
    await expect(quality("--table-names", "kind")).rejects.toThrow('Did you mean "kinds"?');
  });
});
