import { suggest, UserError } from "@modelbuilder/contracts";
import { listSome, show } from "../../messages.ts";
import { openGrid } from "../grid.ts";
import { type Import, type Names, noRows } from "../source.ts";
import { storeRows } from "../store.ts";
import { Archive } from "./archive.ts";
import { readSheet } from "./sheet.ts";
import { readWorkbook, type Workbook } from "./workbook.ts";

type Sheet = Workbook["sheets"][number];

async function hasValues(archive: Archive, sheet: Sheet, workbook: Workbook, job: Import): Promise<boolean> {
  for await (const rows of readSheet(archive, sheet.part, workbook, new Set(), job)) {
    if (rows.some(({ cells }) => cells.length > 0)) return true;
  }
  return false;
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
  const filled: Sheet[] = [];
  for (const sheet of workbook.sheets) if (await hasValues(archive, sheet, workbook, job)) filled.push(sheet);
  const chosen = filled.find(({ isHidden }) => !isHidden) ?? filled[0];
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
    const native = new Set<number>();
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
