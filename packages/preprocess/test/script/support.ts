import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import {
  type BuildRequestInput,
  buildRequestSchema,
  type FeaturePart,
  type LocalTable,
} from "@modelbuilder/contracts";
import { testContext, testFolder } from "@modelbuilder/engine/testing";
import { parquetSource, withDuckDb } from "@modelbuilder/tables";
import { preprocessWithScript } from "../../src/script/index.ts";
import { importTable, readFeatures } from "../support.ts";

export async function tableOf(rows: object[]) {
  const file = join(await testFolder(), "rows.csv");
  await writeFile(file, [Object.keys(rows[0] ?? {}), ...rows.map(Object.values)].join("\n"));
  return importTable(file);
}

export function readRows(files: string[], columns = "*") {
  const sql = `SELECT ${columns} FROM ${parquetSource(files)}`;
  return withDuckDb(async (connection) => (await connection.runAndReadAll(sql)).getRowObjectsJS());
}

export async function build(
  code: string,
  training: LocalTable,
  test: LocalTable | null = null,
  fields: Partial<BuildRequestInput> = {},
) {
  const printed: string[] = [];
  const ctx = { ...(await testContext()), onOutput: (text: string) => void printed.push(text) };
  const request = buildRequestSchema.parse({ training_filename: "t", preprocessor_code: code, ...fields });
  const input = { request, training, test, evaluation: null, layouts: ["given" as const] };
  const result = await preprocessWithScript(input, ctx);
  const layout = result.features.layouts.given;
  if (!layout) throw new Error("A script's features are in the given layout.");
  const path = (name: string) => join(ctx.scratch, name);
  return {
    ...result,
    request,
    layout,
    output: printed.join(""),
    path,
    codes: [...new Set(result.warnings.map(({ code }) => code))].sort(),
    warning: (code: string) => result.warnings.filter((warning) => warning.code === code),
    read: async (part: FeaturePart | null) => {
      if (!part) return [];
      const width = JSON.parse(await readFile(path(layout.final.slots), "utf8")).length;
      const { labels, vectors } = await readFeatures({ ...part, files: part.files.map(path) }, width);
      return vectors.map((values, at) => ({ label: labels[at], values }));
    },
  };
}
