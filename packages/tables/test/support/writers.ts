import { mkdtemp, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import * as SheetJs from "@e965/xlsx";
import type { ColumnType } from "@modelbuilder/contracts";
import { strToU8, zipSync } from "fflate";
import { quoteName, quoteText, withDuckDb } from "../../src/index.ts";
import { SQL_TYPES } from "../../src/schema.ts";
import type { Table, Value } from "./table.ts";

export interface CsvStyle {
  delimiter?: string;
  lineEnd?: string;
  quoteAll?: boolean;
  header?: boolean;
  /** How a missing value is written outside text columns. */
  missing?: string;
  spell?: Partial<Record<ColumnType, (text: string) => string>>;
}

export function csvLines(table: Table, style: CsvStyle = {}) {
  const { delimiter = ",", quoteAll = false, header = true, missing = "", spell = {} } = style;
  const field = (text: string) =>
    quoteAll || text.includes(delimiter.trim() || delimiter) || /["\r\n]|^\s+\S|\S\s+$/.test(text)
      ? `"${text.replaceAll('"', '""')}"`
      : text;
  const cell = (value: Value, at: number) => {
    const { type } = table.columns[at];
    if (value === null) return field(type === "text" ? "" : missing);
    const text = type === "vector" ? JSON.stringify(value) : String(value);
    return field(spell[type]?.(text) ?? text);
  };
  const lines = table.rows.map((row) => row.map(cell).join(delimiter));
  return header ? [table.columns.map(({ name }) => field(name)).join(delimiter), ...lines] : lines;
}

export function csv(table: Table, style: CsvStyle = {}) {
  return csvLines(table, style)
    .map((line) => line + (style.lineEnd ?? "\n"))
    .join("");
}

export function jsonRecords({ columns, rows }: Table) {
  const member = (value: Value, at: number) =>
    `${JSON.stringify(columns[at].name)}: ${columns[at].type === "integer" ? value : JSON.stringify(value)}`;
  return rows.map((row) => `{${row.map(member).join(", ")}}`);
}

export async function parquetOf(query: string) {
  const folder = await mkdtemp(join(tmpdir(), "parquet-"));
  const path = join(folder, "table.parquet");
  await withDuckDb((connection) => connection.run(`COPY (${query}) TO ${quoteText(path)}`));
  return readFile(path).finally(() => rm(folder, { recursive: true }));
}

export function parquet({ columns, rows }: Table) {
  const literal = (value: Value, at: number) => {
    const text =
      value === null ? "NULL" : quoteText(Array.isArray(value) ? JSON.stringify(value) : String(value));
    return `${text}::${SQL_TYPES[columns[at].type]}`;
  };
  const names = columns.map(({ name }) => quoteName(name));
  return parquetOf(`FROM (VALUES ${rows.map((row) => `(${row.map(literal)})`)}) t(${names})`);
}

/** A cell is a value, or what follows the reference in its own XML. Style 1 is a date, 2 the format 00000, 3 h:mm. */
export type SheetCell = Exclude<Value, number[]> | { xml: string };

export function workbook(sheets: Record<string, SheetCell[][]>, settings = "") {
  const strings: string[] = [];
  const escaped = (text: string) => text.replace(/[&<>"\r]/g, (character) => `&#${character.charCodeAt(0)};`);
  const body = (cell: NonNullable<SheetCell>) => {
    if (typeof cell === "object") return cell.xml;
    if (typeof cell === "string") return `t="s"><v>${strings.push(cell) - 1}</v>`;
    return `${typeof cell === "boolean" ? 't="b"' : ""}><v>${Number(cell)}</v>`;
  };
  const rowXml = (row: SheetCell[], line: number) => {
    const cells = row.map((cell, at) =>
      cell === null ? "" : `<c r="${String.fromCharCode(65 + at)}${line + 1}" ${body(cell)}</c>`,
    );
    return row.length > 0 ? `<row r="${line + 1}">${cells.join("")}</row>` : "";
  };
  const names = Object.keys(sheets);
  const link = (id: string, kind: string) =>
    `<Relationship Id="${id}" Type="relationships/${kind}" Target="${id}.xml"/>`;
  const parts: Record<string, string> = {};
  names.forEach((name, at) => {
    parts[`xl/sheet${at}.xml`] =
      `<worksheet><sheetData>${sheets[name].map(rowXml).join("")}</sheetData></worksheet>`;
  });
  const list = names.map((name, at) => `<sheet name="${name}" r:id="sheet${at}"/>`).join("");
  const links = [
    link("styles", "styles"),
    link("strings", "sharedStrings"),
    ...names.map((_, at) => link(`sheet${at}`, "worksheet")),
  ];
  parts["xl/workbook.xml"] = `<workbook><workbookPr ${settings}/><sheets>${list}</sheets></workbook>`;
  parts["xl/_rels/workbook.xml.rels"] = `<Relationships>${links.join("")}</Relationships>`;
  parts["xl/strings.xml"] =
    `<sst>${strings.map((text) => `<si><t>${escaped(text)}</t></si>`).join("")}</sst>`;
  parts["xl/styles.xml"] =
    '<styleSheet><numFmts><numFmt numFmtId="164" formatCode="00000"/></numFmts><cellXfs>' +
    `${[0, 14, 164, 20].map((id) => `<xf numFmtId="${id}"/>`).join("")}</cellXfs></styleSheet>`;
  return zipOf(parts);
}

export function zipOf(files: Record<string, string | Uint8Array>) {
  const entries = Object.entries(files).map(([name, file]) => [
    name,
    typeof file === "string" ? strToU8(file) : file,
  ]);
  return Buffer.from(zipSync(Object.fromEntries(entries)));
}

export type BookCell = string | number | boolean | null | SheetJs.CellObject;
export interface BookSheet {
  rows: BookCell[][];
  /** Such as A2:A3. */
  merges?: string[];
}

/** A workbook as SheetJS writes it. */
export function savedBook(
  bookType: "xlsx" | "xls" | "ods" | "xlsb",
  sheets: Record<string, BookSheet>,
): Buffer {
  const book = SheetJs.utils.book_new();
  for (const [name, { rows, merges = [] }] of Object.entries(sheets)) {
    const sheet = SheetJs.utils.aoa_to_sheet(structuredClone(rows));
    sheet["!merges"] = merges.map(SheetJs.utils.decode_range);
    SheetJs.utils.book_append_sheet(book, sheet, name);
  }
  return SheetJs.write(book, { bookType, type: "buffer" });
}

export function sheetCells({ columns, rows }: Table): SheetCell[][] {
  const cell = (value: Value, at: number): SheetCell => {
    const { type } = columns[at];
    if (value === null) return null;
    if (type === "integer") return { xml: `><v>${value}</v>` };
    if (type !== "date" && type !== "timestamp") return Array.isArray(value) ? JSON.stringify(value) : value;
    return { xml: `s="1"><v>${Date.parse(String(value)) / 86_400_000 + 25_569}</v>` };
  };
  return [columns.map(({ name }) => name), ...rows.map((row) => row.map(cell))];
}
