import type { Decision, Features } from "@modelbuilder/contracts";
import { makeRoom, parquetSource, quoteName, quoteText, withDuckDb } from "@modelbuilder/tables";
import type { ScoreKind } from "./scores.ts";
import { targetOf } from "./targets/index.ts";

export interface PredictionSources {
  features: Features;
  /** The table whose columns the rows keep. */
  rows: string | null;
  /** A relation with the raw `prediction` and `scores` of each of those rows. */
  scored: string;
  kind: ScoreKind;
  decision: Decision;
}

export function writePredictionRows(
  { features, rows, scored, kind, decision }: PredictionSources,
  outPath: string,
  signal: AbortSignal,
): Promise<void> {
  const predictions = targetOf(features).predictions(scored, kind, decision);
  return withDuckDb(
    async (connection) => {
      const namesIn = async (relation: string): Promise<string[]> =>
        (await connection.run(`FROM ${relation} LIMIT 0`)).columnNames();
      let query = predictions;
      if (rows) {
        const names = await namesIn(parquetSource(rows));
        const kept = makeRoom(names, await namesIn(`(${predictions})`)).map(
          (alias, at) => `kept.${quoteName(names[at] as string)} AS ${quoteName(alias)}`,
        );
        query = `SELECT ${[...kept, "predicted.*"].join(", ")}
                 FROM (${predictions}) AS predicted POSITIONAL JOIN ${parquetSource(rows)} AS kept`;
      }
      await connection.run(
        `COPY (${query}) TO ${quoteText(outPath)} (FORMAT parquet, COMPRESSION zstd, COMPRESSION_LEVEL 1)`,
      );
    },
    { signal },
  );
}
