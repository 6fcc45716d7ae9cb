import { type Command, InvalidArgumentError } from "commander";

export function wholeNumber(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError("It must be a whole number, 0 or more.");
  return Number(text);
}

export function anyNumber(text: string): number {
  if (text.trim() === "" || !Number.isFinite(Number(text)))
    throw new InvalidArgumentError("It must be a number.");
  return Number(text);
}

/** Comma-separated, or a JSON array for items that hold commas. A repeated flag adds to the list. */
export function list(text: string, earlier: string[] = []): string[] {
  if (!text.startsWith('["')) return [...earlier, ...text.split(",").map((item) => item.trim())];
  try {
    return [...earlier, ...(JSON.parse(text) as unknown[]).map(String)];
  } catch {
    throw new InvalidArgumentError("It starts like a JSON array but is not one.");
  }
}

export interface ImportFlags {
  header?: boolean;
  headerRows?: number;
  columns?: string[];
  delimiter?: string;
  encoding?: string;
  skipRows?: number;
  sheet?: string;
  member?: string;
  trim?: boolean;
  localTimes?: boolean;
  dateFormat?: string;
  decimal?: string;
  nullValues?: string[];
  types?: string[];
}

export function addImportFlags(command: Command): Command {
  return command
    .optionsGroup("Reading the files (all detected unless given):")
    .option("--header", "the first row holds the column names")
    .option("--no-header", "the first row is data")
    .option("--header-rows <n>", "how many rows hold the names, which are joined", wholeNumber)
    .option("--columns <names>", "names for the columns", list)
    .option("--delimiter <text>", "what separates the values; \\t for a tab")
    .option("--encoding <name>", "such as utf-8 or windows-1252")
    .option("--skip-rows <n>", "rows to skip above the table", wholeNumber)
    .option("--sheet <name>", "the sheet of a workbook")
    .option("--member <name>", "the file to read within a zip archive")
    .option("--trim", "remove the spaces around the texts of a CSV file (the default)")
    .option("--no-trim", "keep those spaces")
    .option("--local-times", "keep times as written, without their UTC offsets")
    .option("--date-format <format>", "such as %d/%m/%Y")
    .option("--decimal <mark>", "the decimal mark: . or ,")
    .option("--null-values <texts>", "texts that mean a missing value", list)
    .option("--types <column:type,...>", "such as zip:text", list);
}
