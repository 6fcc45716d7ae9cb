import type { ColumnType } from "@modelbuilder/contracts";
import { SQL_TYPES } from "../../schema.ts";
import { quoteName, quotePath, quoteText } from "../../sql.ts";
import type { ColumnPlan } from "../typing/choose.ts";
import { USUAL_MISSING } from "../typing/missing.ts";

const BUFFER_BYTES = 8 * 1024 ** 2;
const NOT_PLAIN = "not plain";
const BAIL_OUT = `error('${NOT_PLAIN}')`;
const ISO_TIME = String.raw`\d{4}-\d\d-\d\d([T ]([01]\d|2[0-3]):\d\d:\d\d(\.\d{1,6})?Z?)?`;

/** How a file's first rows say that all of it is to be read. */
export interface PlainReading {
  plans: ColumnPlan[];
  /** The cells of the header, if there is one. */
  header: string[];
  delimiter: string;
  nullValues: string[];
  mayBePadded: boolean;
}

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

function guarded({ type, isSettled }: ColumnPlan, index: number, mayBePadded: boolean): string {
  const [c, v] = [`c${index}`, `v${index}`];
  const isMissing = `lower(${c}) IN (${[" ", ...USUAL_MISSING].map(quoteText).join(", ")})`;
  if (type !== "text") {
    const isPlain = IS_PLAIN[type]?.(c, v) ?? "false";
    return `CASE WHEN ${isPlain} THEN ${v} WHEN ${c} IS NULL OR ${isMissing} THEN NULL ELSE ${BAIL_OUT} END`;
  }
  // Padding belongs to a value only inside quotes, and DuckDB does not tell where those were.
  const doubts = [`${c} < '!'`];
  // These two take as long as reading the column.
  if (mayBePadded) doubts.push(`suffix(${c}, ' ')`, `suffix(${c}, '\t')`);
  if (!isSettled) doubts.push(`NOT ${isMissing}`);
  return `CASE WHEN ${doubts.join(" OR ")} THEN ${BAIL_OUT} ELSE ${c} END`;
}

/** Reads a file without its first `skip` lines, and fails at any value or row that is not plain. */
export function plainQuery(
  path: string,
  skip: number,
  { plans, header, delimiter, nullValues, mayBePadded }: PlainReading,
): { columns: string[]; from: string } {
  const file = `read_csv(${quotePath(path)}, auto_detect = false, header = false, skip = ${skip},
    delim = ${quoteText(delimiter)}, quote = '"', escape = '"', comment = '',
    nullstr = [${["", ...nullValues].map(quoteText)}], strict_mode = true, parallel = false,
    buffer_size = ${BUFFER_BYTES}, compression = 'none', hive_partitioning = false,
    columns = {${plans.map((_, index) => `c${index}: 'VARCHAR'`)}})`;
  const casts = plans.map(({ type }, index) => `TRY_CAST(c${index} AS ${SQL_TYPES[type]}) AS v${index}`);
  const isEmpty = plans.map((_, index) => `(c${index} IS NULL OR c${index} = ' ')`).join(" AND ");
  const repeats = header.flatMap((name, index) => (name ? [`c${index} = ${quoteText(name)}`] : []));
  const isOdd = repeats.length > 0 ? `${isEmpty} OR ${repeats.join(" AND ")}` : isEmpty;
  return {
    columns: plans.map((plan, index) => `${guarded(plan, index, mayBePadded)} AS ${quoteName(plan.name)}`),
    from: `(SELECT *, ${casts} FROM ${file} WHERE CASE WHEN ${isOdd} THEN ${BAIL_OUT} ELSE true END)`,
  };
}

export function isNotPlain(error: unknown): boolean {
  return String(error).endsWith(NOT_PLAIN);
}
