import {
  type ColumnType,
  type Config,
  type Detected,
  type ImportOptions,
  UserError,
  type Warning,
} from "@modelbuilder/contracts";
import { plural, show } from "../messages.ts";

/** One import under way. Each stage adds what it guessed to `detected` and its doubts to `warnings`. */
export interface Import {
  options: ImportOptions;
  config: Config;
  folder: string;
  outPath: string;
  signal: AbortSignal | undefined;
  detected: Detected;
  warnings: Warning[];
}

/** A value as the file spells it, or null where the file has nothing. */
export type Cell = string | null;

export interface SourceRow {
  /** Counted from 1: a line of text, a row of a sheet, or a record. */
  line: number;
  cells: Cell[];
}

/** The file's own column names. Undefined where it has none. */
export type Names = (string | undefined)[];

export type NativeColumns = Map<number, "fraction" | "other">;

export function markNative(native: NativeColumns, column: number, text: string): void {
  if (native.get(column) !== "fraction") native.set(column, text.includes(".") ? "fraction" : "other");
}

/** Any file as rows of text. `names` and `native` may grow while the rows are read. */
export interface Source {
  rows: AsyncIterable<SourceRow[]>;
  names: Names;
  /** The columns in which the file itself marks some value as other than text, and whether as a fraction. */
  native?: NativeColumns;
  /** The columns' types, where the file has a schema. */
  declared?: ColumnType[];
}

/** The longest row, in characters. It bounds what an unclosed quote or bracket can hold in memory. */
export const MOST_ROW_CHARACTERS = 16 * 1024 ** 2;

export function place({ detected }: Import, line: number): string {
  const unit = { csv: "line", json: "record", jsonl: "record" }[detected.format] ?? "row";
  return `${unit} ${line}`;
}

export function isFilled(cell: Cell | undefined): cell is string {
  return Boolean(cell?.trim());
}

export function checkWidth(width: number, { MAX_COLUMNS }: Config): void {
  if (width <= MAX_COLUMNS) return;
  throw new UserError(
    "too_many_columns",
    `The file has more than ${plural(MAX_COLUMNS, "column")}. Remove some, or raise MAX_COLUMNS.`,
  );
}

export function noRows(detail: string): UserError {
  return new UserError("empty_file", `The file has no rows of data. ${detail}`);
}

export function damaged(cause: string): UserError {
  return new UserError("damaged_file", `The file is cut off or damaged: ${cause}. Save and send it again.`);
}

export function tooLarge(
  config: Config,
  setting: "MAX_UNPACKED_BYTES" | "MAX_XLSX_UNPACKED_BYTES",
): UserError {
  const cure = setting === "MAX_UNPACKED_BYTES" ? "Send fewer rows" : "Save the sheet as CSV";
  return new UserError(
    "too_large",
    `The file unpacks to more than ${plural(config[setting], "byte")}. ${cure}, or raise ${setting}.`,
    { status: 413 },
  );
}

export function showRow({ cells }: SourceRow): string {
  return show(cells.slice(0, 20).filter(isFilled).join(", "));
}
