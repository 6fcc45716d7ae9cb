import { execFile } from "node:child_process";
import { readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { join } from "node:path";
import { promisify } from "node:util";
import type * as SheetJs from "@e965/xlsx";
import { UserError } from "@modelbuilder/contracts";
import { damaged, type Import, unsupported } from "../source.ts";
import { readSpool } from "../store.ts";
import type { Merge, Sheet, SheetRow } from "./cells.ts";

type Listed = Pick<Sheet, "name" | "isHidden" | "isFrom1904"> & { merges: Merge[] };

/** Writes each sheet's rows to a file. It is run from its source text, so it can use only its arguments. */
function convert(library: typeof SheetJs, fs: typeof import("node:fs"), path: string, out: string): void {
  const book = library.readFile(path, { dense: true, cellNF: true, cellText: false, sheetStubs: true });
  const listed = book.SheetNames.map((name, index): Listed => {
    const { "!data": rows = [], "!merges": merges = [] } = book.Sheets[name] ?? {};
    const file = fs.openSync(out + index, "w");
    for (const [at, row] of (rows as SheetJs.CellObject[][]).entries()) {
      const cells = row?.map((cell) =>
        cell?.t === "e" ? { t: "e", v: library.utils.format_cell(cell) } : cell,
      );
      if (cells) fs.writeSync(file, `${JSON.stringify([{ line: at + 1, cells }])}\n`);
    }
    fs.closeSync(file);
    const { Sheets: states, WBProps: settings } = book.Workbook ?? {};
    return {
      name,
      merges,
      isHidden: Boolean(states?.[index]?.Hidden),
      isFrom1904: Boolean(settings?.date1904),
    };
  });
  fs.writeFileSync(out, JSON.stringify(listed));
}

/** SheetJS holds a whole workbook and never yields, so it gets a process of its own with a bounded heap. */
export async function openWithSheetJs(path: string, { config, folder, signal }: Import): Promise<Sheet[]> {
  const out = join(folder, "sheet");
  const heapMb = Math.max(128, Math.ceil((2 * config.MAX_XLSX_UNPACKED_BYTES) / 1024 ** 2));
  const script = `(${convert})(require(process.argv[1]), require("fs"), ...process.argv.slice(2))`;
  const library = createRequire(import.meta.url).resolve("@e965/xlsx");
  const args = [`--max-old-space-size=${heapMb}`, "-e", script, library, path, out];
  await promisify(execFile)(process.execPath, args, { signal, env: { TZ: "UTC" } }).catch((error) => {
    const cause = /^\w*Error: (.*)/m.exec(error.stderr ?? "")?.[1] ?? "";
    if (/password|encrypt/i.test(cause)) throw unsupported("a workbook with a password");
    if (/Cannot find Workbook|Unsupported/.test(cause))
      throw unsupported("an office document, but no workbook");
    if (error.syscall || /^E[A-Z]+:/.test(cause)) throw error;
    if (!error.signal) throw damaged("it starts as a workbook, but cannot be read as one");
    const cure = "Save the sheet as xlsx or CSV, or raise MAX_XLSX_UNPACKED_BYTES.";
    throw new UserError("too_large", `The workbook needs over ${heapMb} MiB of memory. ${cure}`, {
      status: 413,
    });
  });
  const listed: Listed[] = JSON.parse(await readFile(out, "utf8"));
  return listed.map(({ merges, ...sheet }, index) => ({
    ...sheet,
    readMerges: async () => merges,
    readRows: () => readSpool<SheetRow>(out + index),
  }));
}
