import { withDuckDb } from "@modelbuilder/tables";

/** The rows of a query. Counts must be cast to DOUBLE, or they come as bigints. */
export function select<Row>(query: string, signal: AbortSignal): Promise<Row[]> {
  return withDuckDb(
    async (connection) => (await connection.runAndReadAll(query)).getRowObjectsJS() as Row[],
    { signal },
  );
}

/** It passes as text, since DuckDB reads 0.1 as a decimal. */
export function double(value: number): string {
  return `CAST('${value}' AS DOUBLE)`;
}
