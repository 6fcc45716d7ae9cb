import { createHash } from "node:crypto";
import type { BuildRequest, Warning } from "@modelbuilder/contracts";
import type { TaskContext } from "@modelbuilder/engine";
import { parquetSource } from "@modelbuilder/tables";
import { duplicateRows } from "../diagnostics/index.ts";
import { queryRows } from "../queries.ts";
import { inputsOf } from "./fields.ts";
import { writePart } from "./parts.ts";
import { conversionOf, filledColumn } from "./source.ts";
import type { Division } from "./split.ts";

/** Grouping holds every different row's hash in memory, so a large table is taken in slices. */
const ROWS_IN_SLICE = 1_100_000;

/** Looks at whole source rows: which are scored, and which of those are also learnt from. */
export async function compareRows(
  { method, dealt }: Division,
  request: BuildRequest,
  ctx: TaskContext,
): Promise<{ fingerprint: string; warnings: Warning[] }> {
  const [first] = dealt;
  if (!first) return { fingerprint: "", warnings: [] };
  const shared = inputsOf(first.table).filter(({ name, type, size }) =>
    dealt.every(({ table }) => {
      const column = filledColumn(table, name)?.column;
      return column && (column.type === "vector") === (type === "vector") && column.size === size;
    }),
  );
  const hashed = dealt.map((source) => {
    const values = shared.map((input) => {
      const { sql } = conversionOf(source, input);
      return input.type === "integer" ? `${sql}::DOUBLE` : sql;
    });
    return `SELECT hash(${[...values, "label"].join(", ")}) AS content, fold FROM ${source.from}`;
  });
  const all = `(${hashed.join(" UNION ALL ")})`;
  const slices = Math.ceil(dealt.reduce((sum, { table }) => sum + table.rows, 0) / ROWS_IN_SLICE);
  const from = slices > 1 ? parquetSource((await writePart(`FROM ${all}`, 2, ctx)).path) : all;
  const totals: (bigint | null)[][] = [];
  for (let slice = 0; slice < slices; slice++) {
    const groups =
      "SELECT content, count(*) FILTER (fold >= 0) AS scored, min(fold) < max(fold) AS is_shared " +
      `FROM ${from} WHERE content % ${slices} = ${slice} GROUP BY content`;
    const sums = "sum(scored), sum(scored) FILTER (is_shared), sum(scored * (content >> 1)::HUGEINT)";
    totals.push(...(await queryRows<(bigint | null)[]>(`SELECT ${sums} FROM (${groups})`, ctx)));
  }
  const [scored, repeated, contents] = [0, 1, 2].map((at) =>
    totals.reduce((sum, row) => sum + (row[at] ?? 0n), 0n),
  );
  // Any folds score all rows, so only their number and seed tell them apart.
  const way = method === "folds" ? `${request.folds} folds ${request.seed}` : method;
  const fingerprint = createHash("sha256").update(`${way} ${scored} ${contents}`).digest("hex");
  return { fingerprint, warnings: duplicateRows(Number(repeated), Number(scored)) };
}
