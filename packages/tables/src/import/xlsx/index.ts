import { suggest, UserError } from "@modelbuilder/contracts";
import { listSome, show } from "../../messages.ts";
import { openGrid } from "../grid.ts";
import { type Import, isFilled, type Names, type NativeColumns, noRows } from "../source.ts";
import { storeRows } from "../store.ts";
import { Archive } from "./archive.ts";
import { readSheet } from "./sheet.ts";
import { readWorkbook, type Workbook } from "./workbook.ts";

const ROWS_MEASURED = 30;

type Sheet = Workbook["sheets"][number];

/** How many columns the top of a sheet fills in more than one row: 0 or 1 for a cover with a few notes. */
async function measure(
  archive: Archive,
  sheet: Sheet,
  workbook: Workbook,
  job: Import,
): Promise<number | undefined> {
  const widths: number[] = [];
  for await (const rows of readSheet(archive, sheet.part, workbook, new Map(), { ...job, warnings: [] })) {
    widths.push(...rows.map(({ cells }) => cells.filter(isFilled).length).filter(Boolean));
    if (widths.length >= ROWS_MEASURED) break;
  }
  return widths.length > 0 ? (widths.sort((a, b) => b - a)[1] ?? 0) : undefined;
}

async function chooseSheet(archive: Archive, workbook: Workbook, job: Import): Promise<Sheet> {
  const wanted = job.options.sheet;
  if (wanted !== undefined) {
    const names = workbook.sheets.map(({ name }) => name);
    const byName = workbook.sheets.find(({ name }) => name.toLowerCase() === wanted.toLowerCase());
    const sheet = byName ?? workbook.sheets[Number(wanted) - 1];
    if (sheet) return sheet;
    throw new UserError(
      "unknown_sheet",
      `The workbook has no sheet ${show(wanted)}. ${suggest(wanted, names)}`,
    );
  }
  const filled: (Sheet & { width: number })[] = [];
  for (const sheet of workbook.sheets) {
    const width = await measure(archive, sheet, workbook, job);
    if (width !== undefined) filled.push({ ...sheet, width });
  }
  const visible = filled.filter(({ isHidden }) => !isHidden);
  const chosen = visible.find(({ width }) => width > 1) ?? visible[0] ?? filled[0];
  if (!chosen) throw noRows("All its sheets are empty.");
  const others = filled.filter((sheet) => sheet !== chosen).map(({ name }) => show(name));
  if (others.length > 0) {
    const message = `Only the sheet ${show(chosen.name)} was read, and not ${listSome(others)}. Set sheet to read another.`;
    job.warnings.push({ code: "sheets_ignored", message });
  }
  return chosen;
}

export async function importXlsx(path: string, job: Import): Promise<Names> {
  job.detected.format = "xlsx";
  const archive = await Archive.open(path, job);
  try {
    const workbook = await readWorkbook(archive);
    const sheet = await chooseSheet(archive, workbook, job);
    job.detected.sheet = sheet.name;
    const native: NativeColumns = new Map();
    const rows = readSheet(archive, sheet.part, workbook, native, job);
    try {
      return await storeRows({ ...(await openGrid(rows, job)), native }, job);
    } finally {
      await rows.return(undefined);
    }
  } finally {
    archive.close();
  }
}
