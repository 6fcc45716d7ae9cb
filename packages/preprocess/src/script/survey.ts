import { UserError } from "@modelbuilder/contracts";
import type { TaskContext } from "@modelbuilder/engine";
import { parquetSource } from "@modelbuilder/tables";
import { amount, listOf, quote } from "../diagnostics/wording.ts";
import { queryObjects, queryOne } from "../queries.ts";
import type { Frame, Stage } from "./run.ts";
import { type TracedSlot, traceSlots } from "./slots.ts";

/** A frame that has rows, all with sound feature vectors of one size. */
export interface Surveyed extends Frame {
  /** SQL for its rows. */
  source: string;
  rows: number;
  /** The rows that have a label, whether or not it is a class. */
  labelled: number;
  /** The Spark partitions that have rows, in order, each with the place of its first row in the frame. */
  partitions: { part: number; start: number; rows: number }[];
  slots: TracedSlot[];
  /** Sums of the rows' keys, so their order does not count. */
  featuresDigest: string;
  rowsDigest: string;
}

interface Totals {
  rows: number;
  labelled: number;
  sizes: { key: number; value: bigint }[];
  absent: number;
  unsound: number;
  least: number;
  most: number;
  featuresDigest: string;
  rowsDigest: string;
}

/** SQL for a number that rises with a row's place in a frame's files. */
export const POSITION = "file_index::BIGINT * 4294967296 + file_row_number";

const SIZE = "coalesce(features.size, len(features.values))";
const UNSOUND = "NOT isfinite(list_sum(features.values))";

async function unsoundColumns(source: string, slots: TracedSlot[], ctx: TaskContext): Promise<string[]> {
  const found = await queryObjects<{ slot: number }>(
    `SELECT DISTINCT coalesce(indices[place], place - 1)::INTEGER AS slot
     FROM (
       SELECT indices, unnest(numbers) AS number, generate_subscripts(numbers, 1) AS place
       FROM (SELECT features.indices, features.values AS numbers FROM ${source} WHERE ${UNSOUND} LIMIT 100)
     )
     WHERE NOT isfinite(number) ORDER BY slot`,
    ctx,
  );
  return [...new Set(found.map(({ slot }) => quote(slots[slot]?.column)))];
}

/** Counts a frame and checks its vectors. Gives null for one that is None or empty. */
export async function survey(
  frame: Frame | null,
  stages: Stage[],
  ctx: TaskContext,
): Promise<Surveyed | null> {
  if (!frame) return null;
  const source = parquetSource(frame.files);
  const { absent, unsound, least, most, sizes, ...totals } = await queryOne<Totals>(
    `SELECT count(*)::DOUBLE AS rows, count(label)::DOUBLE AS labelled, map_entries(histogram(part)) AS sizes,
       count(*) FILTER (features.values IS NULL)::DOUBLE AS absent, count(*) FILTER (${UNSOUND})::DOUBLE AS unsound,
       min(${SIZE})::INTEGER AS least, max(${SIZE})::INTEGER AS most,
       sum(features_key)::VARCHAR AS featuresDigest, sum(row_key)::VARCHAR AS rowsDigest
     FROM ${source}`,
    ctx,
  );
  if (totals.rows === 0) return null;
  const refuse = (cause: string): UserError =>
    new UserError("invalid_features", `The features of ${frame.variable} ${cause}`);
  if (absent > 0)
    throw refuse(`are null in ${amount(absent, "row")}. Give every row a vector, or drop those.`);
  if (least !== most) {
    throw refuse(
      `differ in size, from ${least} to ${most}. Every row needs the same features in the same order.`,
    );
  }
  if (most === 0) throw refuse("are empty. Assemble at least one column.");
  const slots = traceSlots(frame.attributes, most, stages);
  if (unsound > 0) {
    throw refuse(
      `hold NaN or infinity in ${amount(unsound, "row")}, in ${listOf(await unsoundColumns(source, slots, ctx))}. ` +
        'No classifier can use those, and handleInvalid="keep" turns every missing value into NaN. ' +
        "Fill them in before assembling, with fillna() or an Imputer.",
    );
  }
  const partitions: Surveyed["partitions"] = [];
  for (const { key, value } of sizes.toSorted((a, b) => a.key - b.key)) {
    const { start = 0, rows = 0 } = partitions.at(-1) ?? {};
    partitions.push({ part: key, start: start + rows, rows: Number(value) });
  }
  return { ...frame, ...totals, partitions, source, slots };
}

export function checkSameSize(training: Surveyed, other: Surveyed | null): void {
  if (!other || other.slots.length === training.slots.length) return;
  throw new UserError(
    "invalid_features",
    `features_training has ${amount(training.slots.length, "feature")}, but ${other.variable} has ` +
      `${other.slots.length}. Assemble the same columns for both, and fit each indexer and encoder once, on ` +
      "the training table, then transform both tables with it.",
  );
}
