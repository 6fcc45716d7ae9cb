import { createHash } from "node:crypto";
import type { BuildRequest } from "@modelbuilder/contracts";
import type { TaskContext } from "@modelbuilder/engine";
import { queryRows } from "../queries.ts";
import { rulesOf } from "../split/index.ts";
import { inputsOf } from "./fields.ts";
import { conversionOf, filledColumn } from "./source.ts";
import type { Division } from "./split.ts";

/** Equal for builds that are scored on the same source rows. */
export async function scoredFingerprint(
  { method, dealt, split }: Division,
  request: BuildRequest,
  ctx: TaskContext,
): Promise<string> {
  const [first] = dealt;
  if (!first) return "";
  // How a build reads a column has no say in which rows it scores.
  const columns = first.table.columns.map((column) => ({ ...column, numbers: undefined }));
  const shared = inputsOf({ ...first.table, columns }).filter(({ name, type, size }) =>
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
  const [[scored, contents] = []] = await queryRows<[bigint, bigint]>(
    `SELECT count(*), coalesce(sum((content >> 1)::HUGEINT), 0) FROM (${hashed.join(" UNION ALL ")}) WHERE fold >= 0`,
    ctx,
  );
  // Any folds score all rows, so only their number and seed tell them apart.
  const way = method === "folds" ? `${split.folds} folds ${request.seed}` : method;
  return createHash("sha256")
    .update(`${way}${rulesOf(request)} ${scored} ${contents}`)
    .digest("hex");
}
