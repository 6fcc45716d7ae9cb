import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import type { ColumnType } from "@modelbuilder/contracts";
import { SQL_TYPES } from "../../schema.ts";
import { quoteName, quotePath, quoteText } from "../../sql.ts";
import { writeParquet } from "../../write.ts";
import { readBytes } from "../container.ts";
import { mayBeFooter } from "../footer.ts";
import type { Grid } from "../grid.ts";
import { type Import, isFilled } from "../source.ts";
import { columnNames } from "../store.ts";
import { chooseTypes } from "../typing/choose.ts";
import { USUAL_MISSING } from "../typing/missing.ts";
import { Survey } from "../typing/survey.ts";
import { CsvParser } from "./parser.ts";

const MOST_COLUMNS = 500;
const TAIL_BYTES = 64 * 1024;
const BUFFER_BYTES = 8 * 1024 ** 2;
const BAIL_OUT = "error('not plain')";
const ISO_TIME = String.raw`\d{4}-\d\d-\d\d([T ]([01]\d|2[0-3]):\d\d:\d\d(\.\d{1,6})?Z?)?`;

/** When the text `c` plainly spells its cast `v`. A cast alone would turn 3.7 into 4, and 007 into 7. */
const IS_PLAIN: Partial<Record<ColumnType, (c: string, v: string) => string>> = {
  integer: (c, v) => `${v}::VARCHAR = ${c}`,
  number: (c, v) =>
    `abs(${v}) < 1e15 AND NOT contains(${c}, '_') AND (${c} >= '1' OR ${c} = '0' OR prefix(${c}, '0.') ` +
    `OR ${c} BETWEEN '-1' AND '/' OR prefix(${c}, '-0.'))`,
  boolean: (c) => `lower(${c}) IN ('true', 'false')`,
  date: (c, v) => `strlen(${c}) = 10 AND ${v}::VARCHAR = ${c}`,
  timestamp: (c, v) => `${v} IS NOT NULL AND regexp_full_match(${c}, '${ISO_TIME}')`,
};

function guarded(type: ColumnType, isSettled: boolean, c: string, v: string): string {
  const isMissing = `lower(${c}) IN (${[" ", ...USUAL_MISSING].map(quoteText).join(", ")})`;
  if (type !== "text") {
    const isPlain = IS_PLAIN[type]?.(c, v) ?? "false";
    return `CASE WHEN ${isPlain} THEN ${v} WHEN ${c} IS NULL OR ${isMissing} THEN NULL ELSE ${BAIL_OUT} END`;
  }
  // Padding belongs to a value only inside quotes, and DuckDB does not tell where those were.
  const isPadded = `${c} < '!' OR suffix(${c}, ' ') OR suffix(${c}, '\t')`;
  return `CASE WHEN ${isPadded}${isSettled ? "" : ` OR NOT ${isMissing}`} THEN ${BAIL_OUT} ELSE ${c} END`;
}

/** DuckDB reads the field "a" "b" as a b, without a word. */
async function hasSpacedQuotes(path: string, signal: AbortSignal | undefined): Promise<boolean> {
  let overlap = "";
  for await (const chunk of createReadStream(path, {
    highWaterMark: 1024 ** 2,
    signal,
  }) as AsyncIterable<Buffer>) {
    if (/" +"/.test(overlap + chunk.toString("latin1", 0, 64))) return true;
    for (let at = chunk.indexOf('" '); at >= 0; at = chunk.indexOf('" ', at + 1)) {
      if (/^ +"/.test(chunk.toString("latin1", at + 1, at + 64))) return true;
    }
    overlap = chunk.toString("latin1", chunk.length - 64);
  }
  return false;
}

async function hasFooter(path: string, delimiter: string): Promise<boolean> {
  const tail = await readBytes(path, Math.max(0, (await stat(path)).size - TAIL_BYTES), TAIL_BYTES);
  const lastLine =
    tail
      .toString()
      .trimEnd()
      .split(/[\r\n]/)
      .at(-1) ?? "";
  const [row] = new CsvParser({ delimiter }).push(lastLine, true);
  return row !== undefined && mayBeFooter(row.cells);
}

/**
 * The quick way for a long, clean file: the types come from its first rows, and DuckDB reads it all in one
 * pass that stops at any value or row which is not plain. False means that it needs reading row by row.
 */
export async function importDirectly(
  path: string,
  sample: string,
  grid: Grid,
  job: Import,
): Promise<boolean> {
  const { delimiter, encoding } = job.detected;
  const { head, names, linesAbove } = grid;
  if (encoding !== "utf-8" || !delimiter || delimiter === " " || linesAbove === undefined) return false;
  if (grid.isWhole || names.length < 2 || names.length > MOST_COLUMNS) return false;
  const isLastInUse = names.at(-1) || head.some(({ cells }) => isFilled(cells.at(-1)));
  if (!isLastInUse || head.some(({ cells }) => cells.length > names.length)) return false;
  if ((await hasFooter(path, delimiter)) || (await hasSpacedQuotes(path, job.signal))) return false;

  const trial: Import = { ...job, warnings: [], detected: { ...job.detected } };
  try {
    const survey = new Survey(grid, trial);
    survey.add(head);
    const plans = chooseTypes(survey.columns, columnNames(names, trial), trial);
    if (trial.warnings.length > 0 || job.options.date_format || trial.detected.decimal === ",") return false;

    const firstRow = sample.split(/\r\n?|\n/, linesAbove + 1)[linesAbove] ?? "";
    const isSpaced = firstRow.split(`${delimiter} `).length >= names.length;
    const nulls = ["", ...(job.options.null_values ?? [])].map(quoteText).join(", ");
    const file = `read_csv(${quotePath(path)}, auto_detect = false, header = false, skip = ${linesAbove},
      delim = ${quoteText(isSpaced ? `${delimiter} ` : delimiter)}, quote = '"', escape = '"', comment = '',
      nullstr = [${nulls}], strict_mode = true, parallel = false, buffer_size = ${BUFFER_BYTES},
      compression = 'none', hive_partitioning = false,
      columns = {${plans.map((_, index) => `c${index}: 'VARCHAR'`).join(", ")}})`;
    const casts = plans.map(({ type }, index) => `TRY_CAST(c${index} AS ${SQL_TYPES[type]}) AS v${index}`);
    const values = plans.map(
      ({ name, type, isSettled }, index) =>
        `${guarded(type, isSettled, `c${index}`, `v${index}`)} AS ${quoteName(name)}`,
    );
    const isEmpty = plans.map((_, index) => `coalesce(c${index}, ' ') = ' '`).join(" AND ");
    const rows = `SELECT *, ${casts.join(", ")} FROM ${file} WHERE CASE WHEN ${isEmpty} THEN ${BAIL_OUT} ELSE true END`;
    await writeParquet(values, `(${rows})`, job.outPath, job.signal);
  } catch {
    // Whatever went wrong, the careful way either copes with it or can say what it is.
    job.signal?.throwIfAborted();
    return false;
  }
  job.detected = trial.detected;
  return true;
}
