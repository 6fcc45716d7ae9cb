import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { nameSchema } from "@modelbuilder/contracts";
import fc from "fast-check";
import { afterAll, describe, expect, test } from "vitest";
import { UsageError } from "../src/exit.ts";
import { stemOf, uniqueName } from "../src/files/input.ts";
import { checkOutput, save } from "../src/files/output.ts";
import { list } from "../src/flags.ts";
import { importOptionsOf, planBuild } from "../src/request.ts";

const folder = mkdtempSync(join(tmpdir(), "mb-"));
afterAll(() => rmSync(folder, { recursive: true }));

function file(name: string, contents: string | Uint8Array = "a,b\n") {
  const path = join(folder, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, contents);
  return path;
}
const train = file("2024/data.csv");

describe("names from files", () => {
  test.each([
    ["in/Données clients (v2).csv.gz", "Donnees_clients_v2"],
    ["adult.data", "adult"],
    [".hidden", "hidden"],
    ["企鹅.csv", "table"],
  ])("%s is %s", (path, stem) => expect(stemOf(path)).toBe(stem));

  test("are valid whatever the file is called", () => {
    const paths = fc.oneof(fc.string({ maxLength: 200, size: "max" }), fc.string({ unit: "binary" }));
    const isValid = (path: string) => nameSchema.safeParse(`${uniqueName(path)}_predicted`).success;
    fc.assert(fc.property(paths, isValid), { seed: 1, numRuns: 500 });
  });

  test("differ for two files of one base name, and agree for one file", () => {
    const { request, uploads } = planBuild(train, file("2025/data.csv"), { label: "a" });
    expect(uploads.size).toBe(2);
    expect(request.name).toBe("data");
    symlinkSync(join(folder, "2024"), join(folder, "latest"));
    const again = planBuild(train, join(folder, "latest/data.csv"), { label: "a" });
    expect([...again.uploads.keys()]).toEqual([request.training_filename]);
  });
});

describe("flags", () => {
  test("override the fields of --request", () => {
    const request = file("request.json", JSON.stringify({ label: "a", seed: 1, name: "mine" }));
    expect(planBuild(train, undefined, { request, seed: 2 }).request).toMatchObject({
      label: "a",
      seed: 2,
      name: "mine",
    });
  });

  test("become import options", () => {
    const flags = { delimiter: "\\t", header: false, types: list("time:utc:text", list('["a,b:number"]')) };
    expect(importOptionsOf(flags)).toEqual({
      delimiter: "\t",
      header: false,
      types: [
        { column: "a,b", type: "number" },
        { column: "time:utc", type: "text" },
      ],
    });
    expect(importOptionsOf({ headerRows: 2, member: "a.csv", trim: false, localTimes: true })).toEqual({
      header_rows: 2,
      member: "a.csv",
      trim: false,
      local_times: true,
    });
    expect(() => importOptionsOf({ types: ["zip"] })).toThrow(/types.*"text"/);
  });

  test.each([
    [{}, /--label COLUMN/],
    [{ label: "a", classifiers: ["rff"] }, /rff.*rf/],
    [{ label: "a", metric: "roc" }, /metric.*auc/],
    [{ label: "a", evaluation: folder }, /is a folder/],
    [{ code: "missing.py" }, /no file missing.py/],
    [{ code: file("latin.py", new Uint8Array([0xe9])) }, /not UTF-8/],
    [{ request: file("list.json", "[]") }, /one JSON object/],
    [{ request: file("misspelt.json", '{"lable": "a"}') }, /lable/],
  ])("are refused before anything starts: %#", (flags, message) => {
    expect(() => planBuild(train, undefined, flags)).toThrow(message);
    expect(() => planBuild(train, undefined, flags)).toThrow(UsageError);
  });
});

describe("--out", () => {
  test("is checked before the work", () => {
    expect(checkOutput(join(folder, "out.PARQUET"), [train]).format).toBe("parquet");
    expect(() => checkOutput(train, [train])).toThrow("is an input");
    expect(() => checkOutput(join(folder, "out.xlsx"), [])).toThrow("Use .csv");
    expect(() => checkOutput(join(folder, "nowhere/out.csv"), [])).toThrow("cannot be written");
    expect(() => checkOutput(join(train, "out.csv"), [])).toThrow("cannot be written");
  });

  test("keeps the earlier file when the download breaks off", async () => {
    const path = file("out/predictions.csv", "earlier");
    const body = new ReadableStream({
      start: (stream) => stream.enqueue(new Uint8Array(10)),
      pull: (stream) => stream.error(new Error("cut")),
    });
    await expect(
      save({ url: "", open: async () => body }, path, new AbortController().signal),
    ).rejects.toThrow("cut");
    expect(readdirSync(dirname(path))).toEqual(["predictions.csv"]);
    expect(readFileSync(path, "utf8")).toBe("earlier");
  });
});
