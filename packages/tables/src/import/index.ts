import type { Config, Detected, ImportOptions, LocalTable, Warning } from "@modelbuilder/contracts";
import { describeTable } from "../profile.ts";
import { quotePath } from "../sql.ts";
import { writeParquet } from "../write.ts";

export async function importFile(
  source: string,
  outPath: string,
  options: ImportOptions,
  ctx: { config: Config; scratch: string; signal?: AbortSignal },
): Promise<LocalTable & { warnings: Warning[]; detected: Detected }> {
  const header = options.header ?? true;
  const types = "auto_type_candidates = ['BIGINT', 'DOUBLE', 'DATE', 'TIMESTAMP', 'VARCHAR']";
  const query = `FROM read_csv(${quotePath(source)}, header = ${header}, sample_size = -1, ${types})`;
  await writeParquet(query, outPath, ctx.signal);
  const table = await describeTable(outPath, ctx.signal);
  return { ...table, warnings: [], detected: { format: "csv", gzip: false, header } };
}
