import type { BuildRequest, LocalTable, Warning } from "@modelbuilder/contracts";
import type { TaskContext } from "@modelbuilder/engine";
import { queryRows } from "../queries.ts";
import type { PreprocessInput } from "../types.ts";
import { isNumeric } from "./conform.ts";
import { inputsOf } from "./fields.ts";
import type { Answers } from "./labelling.ts";
import { ROW } from "./parts.ts";
import { columnAt, conversionOf, filledColumn, numberedRows, type Role } from "./source.ts";

/** Fewer copies than this share of the rows do not change which candidate wins. */
const MANY_COPIES = 0.1;
/** Rows that repeat by nature recur in the test table about as often. Rows that were copied recur far less. */
const FAR_LESS = 1 / 4;
const FEWEST_TEST_ROWS = 100;

function canBeFeature({ label, group_by, weight_column, exclude = [] }: BuildRequest) {
  const skipped = new Set([label, group_by, weight_column, ...exclude]);
  return ({ name }: { name: string }): boolean => !skipped.has(name);
}

function rowHash(answers: Answers, request: BuildRequest): string {
  const isUsed = canBeFeature(request);
  const columns = answers.table.columns.flatMap((column, at) => (isUsed(column) ? columnAt(at) : []));
  return `hash(${[answers.value, ...columns]})`;
}

/**
 * How many training rows are copies that the test table shows to be made, as by oversampling or a join.
 * A search that scored on them would choose the candidates that memorise best.
 */
async function madeCopies(answers: Answers, input: PreprocessInput, ctx: TaskContext): Promise<number> {
  const { request, training, test, evaluation } = input;
  if (!request.search || request.weight_column || evaluation) return 0;
  if (!test || test.rows < FEWEST_TEST_ROWS) return 0;
  const [[rows, distinct] = [0, 0]] = await queryRows<[number, number]>(
    `SELECT count(*)::DOUBLE, count(DISTINCT ${rowHash(answers, request)})::DOUBLE FROM ${answers.from}`,
    ctx,
  );
  const copies = rows - distinct;
  if (copies === 0 || copies < MANY_COPIES * rows) return 0;

  const shared = inputsOf(training)
    .filter(canBeFeature(request))
    .filter(({ name }) => filledColumn(training, name) && filledColumn(test, name));
  if (shared.length === 0) return 0;
  const hashes = (table: LocalTable, role: Role): string => {
    // One table may hold as whole numbers what the other holds as fractions, and the two hash differently.
    const values = shared.map(
      (column) => `(${conversionOf({ table, role }, column).sql})${isNumeric(column.type) ? "::DOUBLE" : ""}`,
    );
    return `SELECT hash(${values}) AS key FROM ${numberedRows(table)}`;
  };
  const [[known] = [0]] = await queryRows<[number]>(
    `SELECT count(*)::DOUBLE FROM (${hashes(test, "test")}) WHERE key IN (${hashes(training, "training")})`,
    ctx,
  );
  return known / test.rows < (FAR_LESS * copies) / rows ? copies : 0;
}

/** Keeps the first of the rows that agree in their label and in every column that could be a feature. */
export async function withoutCopies(
  answers: Answers,
  input: PreprocessInput,
  ctx: TaskContext,
): Promise<{ answers: Answers; warnings: Warning[] }> {
  const asked = input.request.drop_duplicates;
  const count = asked === undefined ? await madeCopies(answers, input, ctx) : 0;
  if (!asked && count === 0) return { answers, warnings: [] };
  const firsts = `SELECT min(${ROW}) FROM ${answers.from} GROUP BY ${rowHash(answers, input.request)}`;
  const message =
    `The search left out ${count.toLocaleString("en-US")} training rows that are exact copies of others. ` +
    "The test table's rows are new, so copies would have flattered the scores and favoured models that memorise. " +
    'Set "drop_duplicates": false to keep them.';
  return {
    answers: { ...answers, from: `(FROM ${answers.from} WHERE ${ROW} IN (${firsts}))`, isShuffled: true },
    warnings: asked ? [] : [{ code: "rows_dropped", message, count }],
  };
}
