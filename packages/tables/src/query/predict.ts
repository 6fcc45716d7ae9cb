import {
  DOUBLE,
  type DuckDBConnection,
  DuckDBScalarFunction,
  type DuckDBType,
  type DuckDBValue,
  INTEGER,
  LIST,
  listValue,
  VARCHAR,
} from "@duckdb/node-api";
import { type Prediction, type Row, type Scalar, suggest } from "@modelbuilder/contracts";
import { listSome } from "../messages.ts";
import { quoteText } from "../sql.ts";

const MOST_NAMED = 10;
const NO_ROW: Row = {};

export interface Predictor {
  /** Empty where it predicts a number. */
  classes: Scalar[];
  /** The columns that a row must have, if only as NULL. */
  inputs: string[];
  predict(rows: Row[]): Prediction[];
}

/** Gives the connection `predict(ref, row)`, `predict_proba` and `predict_interval` for these models. */
export async function definePredict(
  connection: DuckDBConnection,
  models: Map<string, Predictor>,
): Promise<void> {
  if (models.size === 0) return;
  const entries = [...models].map(([ref, model], position) => {
    const define = (
      part: string,
      type: DuckDBType,
      pick: (prediction: Prediction) => DuckDBValue,
    ): string => {
      register(connection, `m${position}_${part}`, type, model, pick);
      return `m${position}_${part}(to_json(__row))`;
    };
    const list = (values?: number[] | null): DuckDBValue => (values ? listValue(values) : null);
    const { classes } = model;
    const prediction =
      classes.length === 0
        ? define("number", DOUBLE, (answer) => answer.prediction)
        : `[${classes.map(literal)}][${define("class", INTEGER, (answer) => classes.indexOf(answer.prediction) + 1)}]`;
    const probability = define("proba", LIST(DOUBLE), (answer) => list(answer.probability));
    const interval = define("interval", LIST(DOUBLE), ({ lower, upper }) =>
      list(typeof lower === "number" && typeof upper === "number" ? [lower, upper] : null),
    );
    const when = `WHEN __ref = ${quoteText(ref)} THEN`;
    return {
      prediction: `'${Buffer.from(ref).toString("hex")}': CASE ${when} ${prediction} END`,
      probability: `${when} ${probability}`,
      interval: `${when} ${interval}`,
    };
  });
  const all = (part: keyof (typeof entries)[number], separator: string): string =>
    entries.map((entry) => entry[part]).join(separator);
  // Each model's classes have a type of their own, and a struct's field can carry it where a CASE cannot.
  // The fields are named in hex because DuckDB ignores their case, which models' names do not.
  await connection.run(
    `CREATE MACRO predict(__ref, __row) AS struct_extract({${all("prediction", ", ")}}, hex(__ref));
     CREATE MACRO predict_proba(__ref, __row) AS CASE ${all("probability", " ")} END;
     CREATE MACRO predict_interval(__ref, __row) AS CASE ${all("interval", " ")} END`,
  );
}

function literal(value: Scalar): string {
  if (typeof value === "string") return quoteText(value);
  return typeof value === "boolean" || Number.isSafeInteger(value) ? String(value) : `'${value}'::DOUBLE`;
}

function register(
  connection: DuckDBConnection,
  name: string,
  returnType: DuckDBType,
  model: Predictor,
  pick: (prediction: Prediction) => DuckDBValue,
): void {
  const scalarFunction = DuckDBScalarFunction.create({
    name,
    returnType,
    parameterTypes: [VARCHAR],
    mainFunction: (info, input, output) => {
      try {
        const texts = input.getColumnVector(0);
        const rows = Array.from({ length: input.rowCount }, (_, index) => rowOf(texts.getItem(index)));
        // The rows of a chunk all have the same columns, but for those that are NULL as a whole.
        const first = rows.find((row) => row !== NO_ROW);
        if (first) requireInputs(first, model);
        for (const [index, prediction] of model.predict(rows).entries())
          output.setItem(index, pick(prediction) as never);
        output.flush();
      } catch (error) {
        // Only a message gets through DuckDB, and it becomes the query's error.
        // The scorer counts rows within this chunk, which means nothing to whoever wrote the query.
        info.setError((error as Error).message.replace(/^Row \d+ \(rows\[\d+\]\): /, ""));
      }
    },
  });
  connection.registerScalarFunction(scalarFunction);
}

function requireInputs(row: Row, { inputs }: Predictor): void {
  const absent = inputs.filter((name) => !Object.hasOwn(row, name));
  if (absent[0] === undefined) return;
  const shown = listSome(
    absent.map((name) => JSON.stringify(name)),
    MOST_NAMED,
  );
  throw new Error(
    `The rows to predict have no column ${shown}, which the model needs. ` +
      `Select each under that name, as NULL if need be. ${suggest(absent[0], Object.keys(row))}`,
  );
}

/** DuckDB writes a bare NaN or Infinity, which JSON does not have, and integers that JSON.parse would round. */
function exactJson(text: string): string {
  if (!/NaN|Infinity|(?<![\d.])\d{16}/.test(text)) return text;
  return text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|-?(?:NaN|Infinity|\d[\d.eE+-]*)/g, (token) => {
    if (/^-?[NI]/.test(token)) return "null";
    return /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${token}"` : token;
  });
}

function rowOf(text: DuckDBValue): Row {
  const row = text === null ? NO_ROW : JSON.parse(exactJson(String(text)));
  if (typeof row === "object" && !Array.isArray(row)) return row;
  throw new Error("predict takes a whole row: give it a table's name or alias, not a column.");
}
