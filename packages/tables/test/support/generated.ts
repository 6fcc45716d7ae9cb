import { gzipSync } from "node:zlib";
import type { ColumnType, ImportOptions } from "@modelbuilder/contracts";
import fc from "fast-check";
import iconv from "iconv-lite";
import { renamed, type SavedFile, saved, type Table, type Value } from "./table.ts";
import { csv, jsonRecords, sheetCells, workbook } from "./writers.ts";

const LOOK_TYPED = ["007", "1", "true"];
const pieces = fc.constantFrom(..."abZ09 ,;|\t\n\"'#=.$`\\<&é名😀", "NA", "\r\n");
/** Holds a letter, so that it is never a number, a date or a mark for a missing value. */
const text = fc
  .tuple(fc.array(pieces, { maxLength: 4 }), fc.array(pieces, { maxLength: 4 }))
  .map(([a, b]) => [...a, "x", ...b].join(""));
const moments = fc
  .integer({ min: 0, max: 4_000_000_000 })
  .map((seconds) => new Date(seconds * 1000).toISOString());
const asPaged = (value: bigint) => (Number.isSafeInteger(Number(value)) ? Number(value) : String(value));

/** The first of each pair leaves no doubt about the type. It fills a column's first row. */
const VALUES: Record<ColumnType, [fc.Arbitrary<Value>, fc.Arbitrary<Value>]> = {
  integer: [
    fc.integer({ min: -999, max: 999 }),
    fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }).map(asPaged),
  ],
  number: [
    fc.integer().map((whole) => whole + 0.25),
    fc.double({ noNaN: true, noDefaultInfinity: true }).map((x) => x || 0),
  ],
  boolean: [fc.boolean(), fc.boolean()],
  date: [fc.constant("2024-01-31"), moments.map((iso) => iso.slice(0, 10))],
  timestamp: [fc.constant("2024-01-31T13:14:15.000Z"), moments],
  text: [text, fc.oneof(text, fc.constantFrom("NA", "?", ...LOOK_TYPED))],
  vector: [fc.constant([0.5, 1]), fc.array(fc.integer(), { minLength: 2, maxLength: 2 })],
};

const tables: fc.Arbitrary<Table> = fc
  .tuple(
    fc.array(fc.constantFrom(...(Object.keys(VALUES) as ColumnType[])), { minLength: 1, maxLength: 5 }),
    fc.integer({ min: 0, max: 12 }),
  )
  .chain(([others, count]) => {
    const types: ColumnType[] = ["integer", ...others];
    // The first column is never missing, so that no row is empty.
    const later = types.map((type, at) => (at ? fc.option(VALUES[type][1], { freq: 4 }) : VALUES[type][1]));
    const name = fc
      .array(fc.constantFrom(...'ab .$`"é名'), { maxLength: 3 })
      .map((letters) => letters.join(""));
    return fc.record({
      columns: fc.tuple(
        ...types.map((type, at) => name.map((middle) => ({ name: `c${middle}_${at}`, type }))),
      ),
      rows: fc.tuple(
        fc.tuple(...types.map((type) => VALUES[type][0])),
        ...Array(count).fill(fc.tuple(...later)),
      ),
    });
  });

const csvDialects = fc.record({
  delimiter: fc.constantFrom(",", ";", "\t", "|", ", "),
  lineEnd: fc.constantFrom("\n", "\r\n", "\r"),
  quoteAll: fc.boolean(),
  header: fc.constantFrom(true, true, false),
  missing: fc.constantFrom("", "NA", "?", " ", "null"),
  decimal: fc.constantFrom(".", ","),
  date: fc.constantFrom("$1-$2-$3", "$3/$2/$1", "$2/$3/$1", "$3.$2.$1"),
  title: fc.constantFrom("", "Monthly report\n\n"),
  encoding: fc.constantFrom("utf8", "utf16le", "utf16be"),
  addBOM: fc.boolean(),
});

const csvFiles = fc.tuple(tables, csvDialects).map(([table, dialect]) => {
  const date = (iso: string) => iso.replace(/(\d+)-(\d+)-(\d+)/, dialect.date).replace(/T(.*)\.000Z/, " $1");
  const spell = { number: (digits: string) => digits.replace(".", dialect.decimal), date, timestamp: date };
  const bytes = iconv.encode(dialect.title + csv(table, { ...dialect, spell }), dialect.encoding, dialect);
  // Without names, a line or two cannot show the separator, and a word above 1 or true could be a name.
  const options: ImportOptions = {};
  if (!dialect.header && table.rows.length < 3) options.delimiter = dialect.delimiter[0];
  if (!dialect.header && table.rows.flat().some((value) => LOOK_TYPED.includes(value as string)))
    options.header = false;
  return saved(bytes, dialect.header ? table : renamed(table), options);
});

const otherFiles = fc.tuple(tables, fc.constantFrom("json", "jsonl", "xlsx")).map(([table, format]) => {
  if (format === "xlsx") return saved(workbook({ Sheet: sheetCells(table) }), table);
  return saved(format === "json" ? `[${jsonRecords(table)}]` : jsonRecords(table).join("\n"), table);
});

/** Any table, saved in any dialect. Run it with a fixed seed. */
export const savedTables: fc.Arbitrary<SavedFile> = fc
  .tuple(fc.oneof({ arbitrary: csvFiles, weight: 3 }, { arbitrary: otherFiles, weight: 1 }), fc.boolean())
  .map(([file, isPacked]) => (isPacked ? { ...file, bytes: gzipSync(file.bytes) } : file));
