import type { DuckDBConnection } from "@duckdb/node-api";
import { UserError } from "@modelbuilder/contracts";

/** What a query names. `tables` may hold the names of its own WITH clauses too. */
export interface QueryNeeds {
  tables: string[];
  models: string[];
}

interface Node {
  type?: unknown;
  table_name?: string;
  function_name?: string;
  children?: { class?: string; value?: { value?: unknown } }[];
}

/** Reads a query with DuckDB's own parser, which serialises nothing but SELECT. */
export async function findNeeds(connection: DuckDBConnection, query: string): Promise<QueryNeeds> {
  const result = await connection.runAndReadAll("SELECT json_serialize_sql($1::VARCHAR)", [query]);
  const parsed = JSON.parse(String(result.value(0, 0)));
  if (parsed.error_type === "parser") throw new UserError("invalid_query", parsed.error_message);
  if (parsed.error || parsed.statements.length !== 1 || query.includes("\0")) {
    throw new UserError("invalid_query", "The query must be one SELECT statement: datasets are read-only.");
  }
  const [tables, models] = [new Set<string>(), new Set<string>()];
  const open: Node[] = [parsed.statements];
  for (const node of open) {
    if (node.type === "BASE_TABLE" && node.table_name) tables.add(node.table_name);
    if (/^predict(_proba|_interval)?$/i.test(node.function_name ?? "")) models.add(modelOf(node));
    for (const inner of Object.values(node))
      if (typeof inner === "object" && inner !== null) open.push(inner);
  }
  return { tables: [...tables], models: [...models] };
}

function modelOf({ function_name, children = [] }: Node): string {
  const ref = children[0]?.value?.value;
  if (children.length === 2 && children[0]?.class === "CONSTANT" && typeof ref === "string") return ref;
  throw new UserError(
    "invalid_query",
    `${function_name} takes a model in quotes and a table's row, as in ${function_name}('churn@production', t).`,
  );
}
