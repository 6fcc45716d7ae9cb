import { mkdtemp, rm, symlink, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { createGunzip } from "node:zlib";
import { type Features, NO_DECISION, type Scalar } from "@modelbuilder/contracts";
import { parquetSource } from "@modelbuilder/tables";
import { extract, pack } from "tar-stream";
import { afterAll, describe, expect, test } from "vitest";
import { sparkArchive } from "../src/index.ts";
import { writePredictionRows } from "../src/prediction-rows.ts";
import { taskFile } from "../src/task-file.ts";
import { query, writeParquet } from "./support.ts";

const folder = await mkdtemp(join(tmpdir(), "training-"));
afterAll(() => rm(folder, { recursive: true }));
let files = 0;
const newPath = () => join(folder, String(files++));

describe("prediction rows", () => {
  async function rowsOf(classes: Scalar[], kept: Record<string, string>[]) {
    const columns = Object.fromEntries(Object.keys(kept[0] ?? {}).map((name) => [name, "VARCHAR"]));
    const rows = await writeParquet(newPath(), kept, columns);
    const scores = await writeParquet(
      newPath(),
      kept.map(() => ({ prediction: 1, scores: [0.25, 0.75] })),
      { prediction: "INTEGER", scores: "DOUBLE[]" },
    );
    const out = newPath();
    await writePredictionRows(
      {
        features: { classes } as Features,
        rows,
        scored: parquetSource(scores),
        kind: "probability",
        decision: NO_DECISION,
      },
      out,
      new AbortController().signal,
    );
    return query(`FROM ${parquetSource(out)}`);
  }

  test.each([
    [[false, true], true],
    [[-1, 7], 7n],
    [[1, 0.1], 0.1],
    [["01", "it's"], "it's"],
    [["01", "02"], "02"],
  ])("answer in the type of the classes %j", async (classes, prediction) => {
    expect(await rowsOf(classes, [{ id: "a" }])).toEqual([
      { id: "a", prediction, probability: [0.25, 0.75] },
    ]);
  });

  test("keep a user's columns of our names, whatever their case", async () => {
    const kept = { Prediction: "1", probability: "2", PROBABILITY_input: "3", scores: "4", 'a"b': "5" };
    const [row] = await rowsOf(["n", "y"], [kept]);
    expect(Object.entries(row ?? {})).toEqual([
      ["Prediction_input", "1"],
      ["probability_input_2", "2"],
      ["PROBABILITY_input", "3"],
      ["scores", "4"],
      ['a"b', "5"],
      ["prediction", "y"],
      ["probability", [0.25, 0.75]],
    ]);
  });
});

test("a link in place of a task's file is refused", async () => {
  await symlink(await writeParquet(newPath(), [{ x: 1 }], { x: "INTEGER" }), join(folder, "model.tar"));
  await expect(taskFile(folder, "model.tar")).rejects.toMatchObject({ code: "invalid_output" });
});

describe("the Spark archive", () => {
  type Header = { name: string; type?: "symlink"; linkname?: string };
  const MANIFEST = JSON.stringify({ classes: [0, 2], spark_version: "4.0.0" });

  async function tarOf(headers: Header[]) {
    const tar = pack();
    for (const header of headers) tar.entry(header, header.name === "manifest.json" ? MANIFEST : "");
    tar.finalize();
    const path = newPath();
    await writeFile(path, await buffer(tar));
    return path;
  }

  async function archiveOf(model: Header[], stages: Header[]) {
    const archive = sparkArchive({
      features: { label: "y", classes: ["a", "b", "c"] } as Features,
      plan: { id: "lr", classifier: "lr", params: {}, item: 0 },
      model: await tarOf([{ name: "manifest.json" }, ...model]),
      stages: await tarOf(stages),
    });
    const [gunzip, entries] = [createGunzip(), extract()];
    gunzip.pipe(entries);
    gunzip.end(await buffer(archive));
    const contents: Record<string, string> = {};
    for await (const entry of entries) contents[entry.header.name] = String(await buffer(entry));
    return contents;
  }

  test("numbers the stages as Spark does once the classifier is the tenth", async () => {
    const stages = [8, 7, 6, 5, 4, 3, 2, 1, 0].map((at) => ({ name: `./${at}_Stage_${at}/metadata/part-0` }));
    const contents = await archiveOf([{ name: "model/data/part-0" }], stages);
    expect(contents).toHaveProperty(["stages/03_Stage_3/metadata/part-0"]);
    expect(contents).toHaveProperty(["stages/09_classifier/data/part-0"]);
    expect(JSON.parse(contents["metadata/part-00000"] ?? "").paramMap.stageUids.slice(7)).toEqual([
      "Stage_7",
      "Stage_8",
      "classifier",
    ]);
    expect(JSON.parse(contents["classes.json"] ?? "")).toEqual({
      format: 1,
      label: "y",
      classes: ["a", "c"],
    });
  });

  test.each<Header>([
    { name: "model/../../outside" },
    { name: "/model/absolute" },
    { name: "model/link", type: "symlink", linkname: "../.." },
  ])("refuses $name", async (header) => {
    await expect(archiveOf([header], [])).rejects.toMatchObject({ code: "invalid_archive" });
    await expect(archiveOf([], [header])).rejects.toMatchObject({ code: "invalid_archive" });
  });
});
