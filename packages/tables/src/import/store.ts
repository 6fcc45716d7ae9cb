import { createReadStream, createWriteStream } from "node:fs";
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { UserError } from "@modelbuilder/contracts";
import { plural } from "../messages.ts";
import { uniqueNames } from "../names.ts";
import { SQL_TYPES } from "../schema.ts";
import { quoteName, quotePath } from "../sql.ts";
import { writeParquet } from "../write.ts";
import { type Import, type Names, noRows, type Source, type SourceRow } from "./source.ts";
import { type ColumnPlan, chooseTypes } from "./typing/choose.ts";
import { Survey } from "./typing/survey.ts";

const PIECE_CHARACTERS = 256 * 1024;

export function columnNames(originals: Names, { options }: Import): string[] {
  if (options.columns && options.columns.length !== originals.length) {
    throw new UserError(
      "invalid_option",
      `columns gives ${plural(options.columns.length, "name")}, but the file has ` +
        `${plural(originals.length, "column")}. Give one name for each.`,
    );
  }
  return uniqueNames(options.columns ?? originals);
}

/** Reads a scratch file in which each line is a JSON array. */
export async function* readSpool<T>(path: string): AsyncGenerator<T[]> {
  let rest = "";
  for await (const piece of createReadStream(path, { encoding: "utf8", highWaterMark: PIECE_CHARACTERS })) {
    const lines = (piece as string).split("\n");
    lines[0] = rest + lines[0];
    rest = lines.pop() ?? "";
    yield lines.flatMap((line) => JSON.parse(line));
  }
}

/** Writes the rows in the one spelling that DuckDB cannot misread, and has it make the table of them. */
async function writeTyped(spool: string, plans: ColumnPlan[], job: Import): Promise<void> {
  const path = join(job.folder, "typed");
  let longest = 0;
  async function* lines(): AsyncGenerator<string> {
    for await (const rows of readSpool<SourceRow>(spool)) {
      let text = "";
      for (const { cells, typed } of rows) {
        // The leading field keeps a row of one missing value from being an empty line.
        const fields = ["0"];
        plans.forEach(({ type, convert }, index) => {
          const value = convert(cells[index] ?? null, typeof typed?.[index] === "string");
          if (value === null) fields.push("");
          else fields.push(type === "text" || type === "vector" ? `"${value.replaceAll('"', '""')}"` : value);
        });
        const line = fields.join(",");
        longest = Math.max(longest, line.length);
        text += `${line}\n`;
        if (text.length < PIECE_CHARACTERS) continue;
        yield text;
        text = "";
      }
      yield text;
    }
  }
  await pipeline(lines, createWriteStream(path), { signal: job.signal });
  await rm(spool);

  const lineBytes = Math.max(1024 ** 2, longest * 3 + 16);
  const types = plans.map(({ type }, index) => `c${index}: '${SQL_TYPES[type]}'`);
  const file = `read_csv(${quotePath(path)}, auto_detect = false, header = false, delim = ',', quote = '"',
    escape = '"', new_line = '\\n', allow_quoted_nulls = false, parallel = false, hive_partitioning = false,
    max_line_size = ${lineBytes}, buffer_size = ${lineBytes * 4}, columns = {lead: 'VARCHAR', ${types.join(", ")}})`;
  const select = plans.map(({ name }, index) => `c${index} AS ${quoteName(name)}`);
  await writeParquet(select, file, job.outPath, job.signal);
}

/** The careful way: looks at every value before it chooses the types. Returns the file's own column names. */
export async function storeRows(source: Source, job: Import): Promise<Names> {
  const spool = join(job.folder, "rows");
  const survey = new Survey(source, job);
  let count = 0;
  async function* surveyed(): AsyncGenerator<string> {
    for await (const rows of source.rows) {
      survey.add(rows);
      count += rows.length;
      yield `${JSON.stringify(rows.map(({ cells, typed }) => ({ cells, typed })))}\n`;
    }
  }
  await pipeline(surveyed, createWriteStream(spool), { signal: job.signal });

  // Last columns with neither a name nor a value come from separators at the ends of the lines.
  const inUse = survey.columns.map((column, index) => column.hasCells || Boolean(source.names[index]));
  const width = job.options.columns?.length === inUse.length ? inUse.length : inUse.lastIndexOf(true) + 1;
  if (count === 0 || width === 0) throw noRows("It holds no values.");

  const originals = Array.from({ length: width }, (_, index) => source.names[index]);
  await writeTyped(spool, chooseTypes(survey.columns.slice(0, width), columnNames(originals, job), job), job);
  return originals;
}
