import type { LocalTable, Warning } from "@modelbuilder/contracts";
import type { TaskContext } from "@modelbuilder/engine";
import { parquetSource } from "@modelbuilder/tables";
import { columnsIgnored, duplicateRows, findLeaks, type SampleColumn } from "../diagnostics/index.ts";
import { queryOne, slotSql } from "../queries.ts";
import { chooseFeatures, type Feature, sampleClasses, toColumns } from "./sample.ts";
import type { Surveyed } from "./survey.ts";

const MOST_CONSTANTS_CHECKED = 50;

/** Columns that look constant in the sample are checked in every row. */
async function findConstants(
  training: Surveyed,
  features: Feature[],
  columns: SampleColumn[],
  ctx: TaskContext,
): Promise<Warning[]> {
  const suspects = features
    .filter(({ slots: [slot] }, index) => {
      const values = columns[index]?.values ?? [];
      return training.slots[slot as number]?.scalar && values.every((value) => value === values[0]);
    })
    .slice(0, MOST_CONSTANTS_CHECKED);
  if (suspects.length === 0) return [];
  const tests = suspects.map(({ slots: [slot = 0] }) => `min(${slotSql(slot)}) = max(${slotSql(slot)})`);
  const { same } = await queryOne<{ same: boolean[] }>(
    `SELECT [${tests}] AS same FROM ${training.source}`,
    ctx,
  );
  return columnsIgnored(
    suspects.flatMap(({ name }, index) =>
      same[index] ? [{ name, reason: "the same in every training row" }] : [],
    ),
    "Check how the script makes such a column, or leave it out of the features.",
  );
}

/** Looks for leaks and useless features. The evaluation rows count as evidence, too. */
export async function examineFeatures(
  training: { frame: Surveyed; counts: number[] },
  evaluation: { frame: Surveyed; counts: number[] } | null,
  label: { name: string; place: string },
  ctx: TaskContext,
): Promise<Warning[]> {
  const parts = evaluation ? [training, evaluation] : [training];
  const samples = parts.map(({ frame, counts }) => sampleClasses(frame, label.place, counts, ctx));
  const sample = (await Promise.all(samples)).flat();
  const features = chooseFeatures(training.frame.slots, sample);
  const columns = toColumns(features, training.frame.slots, sample);
  const name = training.frame.columns.find(({ is_label }) => is_label)?.name ?? label.name;
  return [
    ...findLeaks(
      columns,
      sample.map((row) => row.class),
      name,
    ),
    ...(await findConstants(training.frame, features, columns, ctx)),
  ];
}

/** The rows that are scored: the script's evaluation frame, or with folds the training frame's own. */
export type Scored = { rows: number } & ({ frame: Surveyed; place: string } | { folds: string });

export async function findDuplicates(
  dataset: LocalTable,
  training: Surveyed,
  scored: Scored,
  ctx: TaskContext,
): Promise<Warning[]> {
  const { count } = await queryOne<{ count: number }>(
    "folds" in scored
      ? `SELECT coalesce(sum(copies), 0)::DOUBLE AS count FROM (
           SELECT count(*) AS copies FROM ${scored.folds} GROUP BY row_key HAVING min(fold) != max(fold))`
      : `SELECT count(*)::DOUBLE AS count FROM ${scored.frame.source}
         WHERE ${scored.place} IS NOT NULL AND row_key IN (SELECT row_key FROM ${training.source})`,
    ctx,
  );
  const evaluation = "frame" in scored ? scored.frame : null;
  if (count === 0 || training.is_whole || evaluation?.rowsDigest === training.rowsDigest) {
    return duplicateRows(count, scored.rows);
  }
  // The script dropped columns, in which rows that now look equal may have differed. They are taken for copies
  // only if the dataset has that many to give, or the script has made them.
  const { unlike } = await queryOne<{ unlike: number }>(
    `SELECT count(DISTINCT hash(*COLUMNS(*)))::DOUBLE AS unlike FROM ${parquetSource(dataset.path)}`,
    ctx,
  );
  const spare = Math.max(dataset.rows, training.rows + (evaluation?.rows ?? 0)) - unlike;
  // Over all folds, both rows of a pair are counted.
  return count <= (evaluation ? spare : 2 * spare) ? duplicateRows(count, scored.rows) : [];
}
