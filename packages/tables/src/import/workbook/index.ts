import { stat } from "node:fs/promises";
import { suggest, UserError } from "@modelbuilder/contracts";
import { listSome, show } from "../../messages.ts";
import { openGrid } from "../grid.ts";
import { looksTyped } from "../sample.ts";
import { checkSize, type Import, isFilled, type Names, noRows, warn } from "../source.ts";
import { storeRows } from "../store.ts";
import { type Archive, readEntry } from "../zip.ts";
import { readSheet, type Sheet } from "./cells.ts";
import { openWithSheetJs } from "./sheetjs.ts";
import { openXlsx } from "./xlsx.ts";

const ROWS_MEASURED = 100;
const MOST_FACTS = 15;
const COVER_NAME =
  /^(?:cover|title|read.?me|about|info|intro|notes$|instructions|(?:table of )?contents|toc$|index$|meta.?data|(?:data )?dictionary|codebook|legend|deckblatt)/i;
const COVER_KEY =
  /:$|^(?:title|owner|author|version|date|source|contact|created|updated|prepared|by|report)\b/i;

/** How likely a sheet is to hold the table: 0 if empty, 1 for loose notes, 2 for a cover, and otherwise 3. */
async function rate(sheet: Sheet, job: Import): Promise<number> {
  const rows: string[][] = [];
  for await (const batch of readSheet(sheet, [], { ...job, warnings: [] })) {
    rows.push(...batch.map(({ cells }) => cells.filter(isFilled)).filter((cells) => cells.length > 0));
    if (rows.length >= ROWS_MEASURED) break;
  }
  const wide = rows.filter((cells) => cells.length > 1);
  if (wide.length < 2) return Math.min(1, rows.length);
  // A cover lists a few facts beside their names, and only some of those are numbers or dates.
  const typed = wide.slice(1).filter((cells) => cells.some(looksTyped)).length / (wide.length - 1);
  const hasKeys = wide.filter(([key = ""]) => COVER_KEY.test(key)).length > wide.length / 2;
  const isList =
    wide.length <= MOST_FACTS && (hasKeys || typed < (wide.some((cells) => cells.length > 2) ? 0.3 : 0.65));
  return isList || (rows.length < ROWS_MEASURED && COVER_NAME.test(sheet.name)) ? 2 : 3;
}

async function chooseSheet(sheets: Sheet[], job: Import): Promise<Sheet> {
  const wanted = job.options.sheet;
  if (wanted !== undefined) {
    const sheet =
      sheets.find(({ name }) => name.toLowerCase() === wanted.toLowerCase()) ?? sheets[Number(wanted) - 1];
    if (sheet) return sheet;
    const names = sheets.map(({ name }) => name);
    throw new UserError(
      "unknown_sheet",
      `The workbook has no sheet ${show(wanted)}. ${suggest(wanted, names)}`,
    );
  }
  const rated: (Sheet & { rating: number })[] = [];
  for (const sheet of sheets) rated.push({ ...sheet, rating: await rate(sheet, job) });
  const [chosen, ...others] = rated
    .filter(({ rating }) => rating > 0)
    .sort((a, b) => Number(a.isHidden) - Number(b.isHidden) || b.rating - a.rating);
  if (!chosen) throw noRows("All its sheets are empty.");
  const ignored = listSome(others.map(({ name }) => show(name)));
  const message = `Only the sheet ${show(chosen.name)} was read, and not ${ignored}. Set sheet to read another.`;
  if (ignored) warn(job, "sheets_ignored", message);
  return chosen;
}

export async function importWorkbook(
  path: string,
  format: string,
  job: Import,
  archive?: Archive,
): Promise<Names> {
  job.detected.format = format;
  const bytes = archive?.entries.reduce((sum, entry) => sum + entry.uncompressedSize, 0);
  checkSize(bytes ?? (await stat(path)).size, job.config, "MAX_XLSX_UNPACKED_BYTES");
  if (archive && format !== "xlsx") {
    // SheetJS does not check that the parts have the sizes and checksums that they declare.
    for (const entry of archive.entries) for await (const _ of readEntry(archive, entry, job));
  }
  const sheets = await (archive && format === "xlsx" ? openXlsx(archive, job) : openWithSheetJs(path, job));
  const sheet = await chooseSheet(sheets, job);
  job.detected.sheet = sheet.name;
  const rows = readSheet(sheet, await sheet.readMerges(), job);
  try {
    return await storeRows(await openGrid(rows, job), job);
  } finally {
    await rows.return(undefined);
  }
}
