import { plural } from "../../messages.ts";
import { openGrid } from "../grid.ts";
import { checkRowLength, damaged, type Import, type Names, type SourceRow, warn } from "../source.ts";
import { storeRows } from "../store.ts";
import { detectDialect } from "./dialect.ts";
import { importDirectly } from "./direct.ts";
import { CsvParser } from "./parser.ts";

export async function importCsv(
  path: string,
  sample: string,
  text: AsyncIterable<string>,
  job: Import,
): Promise<Names> {
  const dialect = detectDialect(sample, job);
  if (dialect.delimiter !== undefined) job.detected.delimiter = dialect.delimiter;
  const parser = new CsvParser(
    { ...dialect, keepsPadding: job.options.trim === false },
    job.options.skip_rows,
  );
  let unfinishedLine: number | undefined;

  async function* parse(): AsyncGenerator<SourceRow[]> {
    for await (const piece of text) {
      yield parser.push(piece, false);
      checkRowLength(parser.rest.length, parser.line);
    }
    const isUnfinished = /[^\r\n]$/.test(parser.rest.slice(-1));
    const rows = parser.push("", true);
    if (parser.rest) throw damaged(`a quote on line ${parser.line} is never closed`);
    if (isUnfinished) unfinishedLine = rows.at(-1)?.line;
    yield rows;
  }

  const grid = await openGrid(parse(), job, (line) => line === unfinishedLine);
  const canBeDirect = !dialect.isAligned && parser.strayQuotes.count === 0;
  if (canBeDirect && (await importDirectly(path, sample, grid, job))) return grid.names;

  const names = await storeRows(grid, job);
  const { count, first } = parser.strayQuotes;
  const message =
    `In ${plural(count, "row")}, first on line ${first}, a field starts with a quote that does not enclose ` +
    "it. Those quotes were kept as text. Check that the row was split as you meant.";
  if (count > 0) warn(job, "stray_quotes", message, { count });
  return names;
}
