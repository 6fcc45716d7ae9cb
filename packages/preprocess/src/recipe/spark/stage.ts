/** A stock Spark ML stage as plain data. The engine runs it while it fits steps, and an export saves it. */
export interface SparkStage {
  /** A class of org.apache.spark.ml.feature. */
  kind: string;
  /** Each value is in JSON, as Spark saves it. */
  params: Record<string, string>;
  /** The columns that it makes. */
  adds: string[];
  vocabulary?: string[];
}

/** Spark refuses a parameter's double that is written as an integer. */
function toJson(value: unknown): string {
  return JSON.stringify(value).replace(/^-?\d+$/, "$&.0");
}

export function stage(kind: string, params: Record<string, unknown>, adds: string[] = []): SparkStage {
  const entries = Object.entries(params).map(([name, value]) => [name, toJson(value)]);
  return { kind, params: Object.fromEntries(entries), adds };
}

export function statement(query: string, adds: string[] = []): SparkStage {
  return stage("SQLTransformer", { statement: query }, adds);
}

export function select(expressions: string[], adds: string[] = []): SparkStage {
  return statement(`SELECT ${expressions.join(", ")} FROM __THIS__`, adds);
}

export function addColumns(expressions: Map<string, string>, kept = "*"): SparkStage {
  const added = [...expressions].map(([column, sql]) => `${sql} AS ${column}`);
  return select([kept, ...added], [...expressions.keys()]);
}
