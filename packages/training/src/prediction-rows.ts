import type { Scalar } from "@modelbuilder/contracts";
import { makeRoom, parquetSource, quoteName, quoteText, withDuckDb } from "@modelbuilder/tables";
import type { ScoreKind } from "./metrics/assess.ts";

const PREDICTION_COLUMNS = ["prediction", "probability"];

export interface PredictionSources {
  /** The table whose columns the rows keep. */
  rows: string | null;
  /** The engine's scores, one for each of those rows. */
  scores: string;
  kind: ScoreKind;
  classes: Scalar[];
}

export function writePredictionRows(
  { rows, scores, kind, classes }: PredictionSources,
  outPath: string,
  signal: AbortSignal,
): Promise<void> {
  return withDuckDb(
    async (connection) => {
      const names = rows ? (await connection.run(`FROM ${parquetSource(rows)} LIMIT 0`)).columnNames() : [];
      const columns = [
        ...makeRoom(names, PREDICTION_COLUMNS).map(
          (alias, at) => `kept.${quoteName(names[at] as string)} AS ${quoteName(alias)}`,
        ),
        `(${listOf(classes)})[scored.prediction + 1] AS prediction`,
        `${kind === "probability" ? "scored.scores" : "NULL::DOUBLE[]"} AS probability`,
      ];
      const kept = rows ? `POSITIONAL JOIN ${parquetSource(rows)} AS kept` : "";
      await connection.run(
        `COPY (SELECT ${columns.join(", ")} FROM ${parquetSource(scores)} AS scored ${kept})
         TO ${quoteText(outPath)} (FORMAT parquet, COMPRESSION zstd, COMPRESSION_LEVEL 1)`,
      );
    },
    { signal },
  );
}

/** In the label's own type. Numbers pass as text, since DuckDB reads 0.1 as a decimal. */
function listOf(classes: Scalar[]): string {
  const items = classes.map((value) => quoteText(String(value))).join(", ");
  if (classes.every((value) => typeof value === "boolean")) return `[${items}]::BOOLEAN[]`;
  if (classes.every((value) => Number.isSafeInteger(value))) return `[${items}]::BIGINT[]`;
  return classes.every((value) => typeof value === "number") ? `[${items}]::DOUBLE[]` : `[${items}]`;
}
