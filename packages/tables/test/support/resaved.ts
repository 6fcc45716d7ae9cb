import { gzipSync } from "node:zlib";
import type { ImportOptions } from "@modelbuilder/contracts";
import iconv from "iconv-lite";
import { renamed, type SavedFile, saved, type Table } from "./table.ts";
import {
  type CsvStyle,
  csv,
  csvLines,
  jsonRecords,
  parquet,
  sheetCells,
  workbook,
  zipOf,
} from "./writers.ts";

export const SAMPLE: Table = {
  columns: [
    { name: "name", type: "text" },
    { name: "zip", type: "text" },
    { name: "paid", type: "boolean" },
    { name: "day", type: "date" },
    { name: "count", type: "integer" },
    { name: "price", type: "number" },
  ],
  rows: [
    ["José Müller", "01234", true, "2024-01-15", 1200, 1234.5],
    ['Smith, Ann "Jo"', "90210", false, "2024-02-01", 7, 3.25],
    ["NA", "00501", true, "2023-12-31", null, -0.75],
    ["'90s € store", "75001", false, null, -42, 19.99],
    ["#1 fan", "21120", true, "2024-07-04", 0, 100000.125],
    ["Raj Rao", "41100", false, "2024-11-23", 15000, null],
  ],
};

const TEXT = csv(SAMPLE);
const [HEADER, ...ROWS] = csvLines(SAMPLE);
const RECORDS = jsonRecords(SAMPLE);
const NAMES = SAMPLE.columns.map(({ name }) => name);

const same = (bytes: Buffer | string, warnings: string[] = [], options: ImportOptions = {}) =>
  saved(bytes, SAMPLE, options, warnings);
const styled = (style: CsvStyle, ...warnings: string[]) => same(csv(SAMPLE, style), warnings);
const lines = (all: string[], ...warnings: string[]) => same(`${all.join("\n")}\n`, warnings);
const dates = (pattern: string, ...warnings: string[]) =>
  styled({ spell: { date: (iso) => iso.replace(/(\d\d)(\d\d)-(\d\d)-(\d\d)/, pattern) } }, ...warnings);
const numbers = (locale: string, delimiter: string) => {
  const spell = (text: string) => Number(text).toLocaleString(locale);
  return csv(SAMPLE, { delimiter, spell: { integer: spell, number: spell } });
};

function inCodePage(encoding: string, words: string[]) {
  const table = {
    ...SAMPLE,
    rows: SAMPLE.rows.map(([, ...rest], at) => [words[at % words.length], ...rest]),
  };
  return saved(iconv.encode(csv(table), encoding), table, {}, ["encoding_guessed"]);
}

function withNames(given: string[], stored: string[], ...warnings: string[]) {
  return saved(csv(renamed(SAMPLE, given)), renamed(SAMPLE, stored), {}, warnings);
}

const ODD_NAMES = ["a.b", "first name", "$cost", "`tick`", "名前", "__proto__"];

/** The sample as people, programs and spreadsheets save it. */
export const RESAVED: Record<string, () => SavedFile | Promise<SavedFile>> = {
  "clean CSV": () => same(TEXT),
  semicolons: () => styled({ delimiter: ";" }),
  tabs: () => styled({ delimiter: "\t" }),
  bars: () => styled({ delimiter: "|" }),
  spaces: () => styled({ delimiter: " " }),
  "aligned columns": () => styled({ delimiter: "   ", quoteAll: true }),
  "a space after each comma": () => styled({ delimiter: ", " }),
  "a delimiter of its own": () => same(csv(SAMPLE, { delimiter: "::" }), [], { delimiter: "::" }),
  "a sep= line": () => same(`sep=;\n${csv(SAMPLE, { delimiter: ";" })}`, ["rows_skipped"]),
  "all quoted": () => styled({ quoteAll: true }),
  "quotes behind backslashes": () => same(TEXT.replace('""Jo""', '\\"Jo\\"')),

  "a byte-order mark": () => same(`\ufeff${TEXT}`),
  "UTF-16": () => same(iconv.encode(csv(SAMPLE, { delimiter: "\t" }), "utf16le", { addBOM: true })),
  "UTF-16, big-endian and without a mark": () => same(iconv.encode(TEXT, "utf16be")),
  "UTF-32": () => same(iconv.encode(TEXT, "utf32le", { addBOM: true })),
  "UTF-32, big-endian and without a mark": () => same(iconv.encode(TEXT, "utf32be")),
  cp1252: () => same(iconv.encode(TEXT, "cp1252"), ["encoding_guessed"]),
  "a named code page": () => same(iconv.encode(TEXT, "iso885915"), [], { encoding: "iso-8859-15" }),
  "one cp1252 byte in UTF-8": () =>
    same(Buffer.concat([iconv.encode(TEXT.slice(0, 35), "cp1252"), Buffer.from(TEXT.slice(35))]), [
      "encoding_guessed",
    ]),
  cp1250: () => inCodePage("cp1250", ["Wałęsa", "Dąbrowski", "Łódź"]),
  cp1251: () => inCodePage("cp1251", ["Иван Петров", "Москва", "Ольга"]),
  GBK: () => inCodePage("gbk", ["张伟", "北京市", "王芳"]),
  cp932: () => inCodePage("cp932", ["山田太郎", "東京タワー", "さくら"]),
  cp949: () => inCodePage("cp949", ["김민준", "서울", "이서연"]),

  "Windows line ends": () => styled({ lineEnd: "\r\n" }),
  "old Mac line ends": () => styled({ lineEnd: "\r" }),
  "mixed line ends": () =>
    same([HEADER, ...ROWS].map((line, at) => line + ["\n", "\r\n", "\r"][at % 3]).join("")),
  "no last line end": () => same(TEXT.trimEnd()),

  "a title": () => lines(["Sales report", "", HEADER, ...ROWS], "rows_skipped"),
  "a title with separators": () => lines(["Sales report,,,,,", ",,,,,", HEADER, ...ROWS], "rows_skipped"),
  "export details": () => lines(["Exported,2024-12-01", "Rows,6", "", HEADER, ...ROWS], "rows_skipped"),
  "group names above the header": () => lines(["Who,,What,,Sum,", HEADER, ...ROWS], "rows_skipped"),
  "a title skipped by option": () => same(`"Sales\n${TEXT}`, [], { skip_rows: 1 }),
  "a row of units": () => lines([HEADER, ",,,,pcs,EUR", ...ROWS], "rows_skipped"),
  "a row of totals": () => lines([HEADER, ...ROWS, "Total,,,,16165,101257.115"], "rows_skipped"),
  "a note below": () => lines([HEADER, ...ROWS, "", "Source: our shop"], "rows_skipped"),
  "the header again": () => lines([HEADER, ...ROWS.toSpliced(3, 0, HEADER)], "rows_skipped"),
  "blank lines": () => lines(["", HEADER, ...ROWS.toSpliced(2, 0, "", "   "), "", ",,,,,"]),
  "a row of separators": () => lines([HEADER, ...ROWS.toSpliced(2, 0, ",,,,,")], "empty_rows"),
  "trailing separators": () => lines([HEADER, ...ROWS].map((line) => `${line},`)),
  "a short row": () => lines([HEADER, ...ROWS.map((line) => line.replace(/,$/, ""))], "ragged_rows"),
  "no header": () => saved(csv(SAMPLE, { header: false }), renamed(SAMPLE), {}, ["no_header"]),
  "a title and no header": () =>
    saved(`Sales\n${csv(SAMPLE, { header: false })}`, renamed(SAMPLE), {}, ["rows_skipped", "no_header"]),
  "no header, with names given": () => same(csv(SAMPLE, { header: false }), [], { columns: NAMES }),

  "decimal commas": () => styled({ delimiter: ";", spell: { number: (text) => text.replace(".", ",") } }),
  "thousands commas": () => same(numbers("en-US", ","), ["decimal_guessed", "numbers_reformatted"]),
  "thousands points": () => same(numbers("de-DE", ";"), ["decimal_guessed", "numbers_reformatted"]),
  "thousands spaces": () => same(numbers("fr-FR", ";"), ["numbers_reformatted"]),
  "Indian grouping": () => same(numbers("en-IN", "\t"), ["numbers_reformatted"], { decimal: "." }),
  exponents: () => styled({ spell: { number: (text) => Number(text).toExponential() } }),
  "accountants' money": () =>
    styled({ spell: { number: (text) => `$${text}`.replace(/\$-(.*)/, "($$$1)") } }, "numbers_reformatted"),
  "truth in capitals": () => styled({ spell: { boolean: (text) => text.toUpperCase() } }),
  "NA for missing": () => styled({ missing: "NA" }),
  "? for missing": () => styled({ missing: "?" }),
  "a space for missing": () => styled({ missing: " ", quoteAll: true }),
  "a sheet's error for missing": () => styled({ missing: "#N/A" }, "missing_marks"),
  "a missing mark of its own": () => same(csv(SAMPLE, { missing: "-999" }), [], { null_values: ["-999"] }),

  "the day first": () => dates("$4/$3/$1$2"),
  "the month first": () => dates("$3/$4/$1$2"),
  "dotted dates": () => dates("$4.$3.$1$2"),
  "dates with slashes": () => dates("$1$2/$3/$4"),
  "two-digit years": () => dates("$4/$3/$2", "century_guessed"),
  "month names": () =>
    styled({
      spell: {
        date: (iso) => new Date(iso).toLocaleDateString("en-US", { dateStyle: "long", timeZone: "UTC" }),
      },
    }),
  "dates as digits": () => ({ ...dates("$1$2$3$4"), options: { date_format: "%Y%m%d" } }),

  "odd column names": () => withNames(ODD_NAMES, ODD_NAMES),
  "empty and repeated column names": () =>
    withNames(
      ["a", "a", "", "A", "a_2", "two\nlines"],
      ["a", "a_3", "column_3", "A_4", "a_2", "two lines"],
      "columns_renamed",
    ),

  "a JSON array": () => same(`\ufeff[\n${RECORDS.join(",\n")}\n]`),
  "JSON Lines": () => same(RECORDS.join("\r\n")),
  "JSON in a code fence": () => same(`\`\`\`json\n// export\n[${RECORDS}]\n\`\`\`\n`),
  "JSON in a wrapper": () => same(`{"count": 6, "data": [${RECORDS}]}`, ["keys_ignored"]),
  "JSON arrays": () => same(JSON.stringify([NAMES, ...SAMPLE.rows])),
  "JSON split into names and rows": () => same(JSON.stringify({ columns: NAMES, data: SAMPLE.rows })),
  "JSON by column": () =>
    same(
      JSON.stringify(
        Object.fromEntries(NAMES.map((name, at) => [name, { ...SAMPLE.rows.map((row) => row[at]) }])),
      ),
    ),
  Parquet: async () => same(await parquet(SAMPLE)),
  xlsx: () => same(workbook({ Sales: sheetCells(SAMPLE) })),
  "xlsx with a cover, a title and a margin": () =>
    same(
      workbook({
        Cover: [["Read me"]],
        Sales: [["Sales"], [], ...sheetCells(SAMPLE).map((row) => [null, ...row])],
      }),
      ["sheets_ignored", "rows_skipped"],
    ),
  "a zip from a Mac": () => same(zipOf({ "data/": "", "data/a.csv": TEXT, "__MACOSX/data/._a.csv": "x" })),
  "a zip with a read-me": () =>
    same(zipOf({ "README.txt": "Hello", "a.csv.gz": gzipSync(TEXT) }), ["members_ignored"]),
  "a zip of xlsx": () => same(zipOf({ "a.xlsx": workbook({ Sales: sheetCells(SAMPLE) }) })),
  "gzip of CSV": () => same(gzipSync(TEXT)),
  "gzip of JSON Lines": () => same(gzipSync(RECORDS.join("\n"))),
  "gzip of Parquet": async () => same(gzipSync(await parquet(SAMPLE))),
  "gzip of xlsx": () => same(gzipSync(workbook({ Sales: sheetCells(SAMPLE) }))),
};
