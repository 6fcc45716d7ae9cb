import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { buildRequestSchema, loadConfig, type Warning, warningKind } from "@modelbuilder/contracts";
import type { TaskContext } from "@modelbuilder/engine";
import { preprocess } from "@modelbuilder/preprocess";
import { importFile } from "@modelbuilder/tables";
import type { Leak, LeakyTable, Row, Table } from "./world.ts";

export function toCsv(rows: Row[]): string {
  const names = Object.keys(rows[0] ?? {});
  return [names, ...rows.map((row) => names.map((name) => row[name]))].join("\n");
}

/** Imports and preprocesses a table as a build does, and gives the warnings that put its score in doubt. */
export async function doubtsOf({ rows, fields }: Table, folder: string): Promise<Warning[]> {
  const scratch = await mkdtemp(join(folder, "table-"));
  const [file, config] = [join(scratch, "rows.csv"), loadConfig({})];
  try {
    await writeFile(file, toCsv(rows));
    const training = await importFile(file, join(scratch, "rows.parquet"), {}, { config, scratch });
    const request = buildRequestSchema.parse({ training_filename: "rows", label: "y", ...fields });
    // No layout is asked for, so no engine is needed.
    const ctx = { scratch, signal: new AbortController().signal } as TaskContext;
    const { warnings } = await preprocess(
      { request, training, test: null, evaluation: null, layouts: [] },
      ctx,
    );
    return warnings.filter(({ code }) => warningKind(code).doubtsScore);
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

export function isRight({ codes }: Leak, { culprit }: LeakyTable, { code, columns }: Warning): boolean {
  return codes.includes(code) && (culprit === undefined || (columns ?? []).includes(culprit));
}
