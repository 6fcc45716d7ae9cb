export { withDuckDb } from "./duckdb.ts";
export { exportTable } from "./export.ts";
export { importFile } from "./import/index.ts";
export { adoptParquet } from "./parquet.ts";
export { describeTable } from "./profile.ts";
export { type QueryNeeds, runQuery } from "./query/index.ts";
export { readPage, streamRows } from "./rows.ts";
export { inGroups, SQL_TYPES } from "./schema.ts";
export { parquetSource, quoteName, quoteText } from "./sql.ts";
