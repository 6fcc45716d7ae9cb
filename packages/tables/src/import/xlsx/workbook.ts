import { posix } from "node:path";
import { unsupported } from "../container.ts";
import type { Archive } from "./archive.ts";

/** What a cell's number format says it is. A number is the count of digits of a code such as 00501. */
export type Style = "date" | "time" | "plain" | number;

export interface Workbook {
  sheets: { name: string; part: string; isHidden: boolean }[];
  strings: string[];
  styles: Style[];
  isFrom1904: boolean;
}

const BUILT_IN_TIMES = [18, 19, 20, 21, 32, 33, 45, 47];
const BUILT_IN_DATES = [
  14, 15, 16, 17, 22, 27, 28, 29, 30, 31, 34, 35, 36, 50, 51, 52, 53, 54, 55, 56, 57, 58,
];

/** Workbooks write a character that XML cannot hold as _x000D_. */
export function unescapeText(text: string): string {
  return text.replace(/_x([\dA-Fa-f]{4})_/g, (_, code: string) =>
    String.fromCharCode(Number.parseInt(code, 16)),
  );
}

function styleOf(id: number, code: string | undefined): Style {
  if (code === undefined)
    return BUILT_IN_DATES.includes(id) ? "date" : BUILT_IN_TIMES.includes(id) ? "time" : "plain";
  if (/^0{2,30}$/.test(code)) return code.length;
  // [h] counts elapsed hours: a duration, which stays a number of days.
  if (/\[(?:h+|m+|s+)\]/i.test(code)) return "plain";
  const letters = code.replace(/"[^"]*"|\[[^\]]*\]|[\\_*]./g, "");
  return /[dy]|mmm/i.test(letters) ? "date" : /[hs]/i.test(letters) ? "time" : "plain";
}

async function readStyles(archive: Archive, part: string): Promise<Style[]> {
  const codes = new Map<number, string | undefined>();
  const styles: Style[] = [];
  let isInCellFormats = false;
  await archive.read(part, {
    open(name, { numFmtId, formatCode }) {
      if (name === "numFmt") codes.set(Number(numFmtId), formatCode);
      if (name === "cellXfs") isInCellFormats = true;
      if (name === "xf" && isInCellFormats)
        styles.push(styleOf(Number(numFmtId), codes.get(Number(numFmtId))));
    },
    close(name) {
      if (name === "cellXfs") isInCellFormats = false;
    },
  });
  return styles;
}

/** Gathers a cell's text from its runs, without the phonetic guides that stand among them. */
export class CellText {
  private value = "";
  private isInText = false;
  private isInGuide = false;

  open(name: string): void {
    if (name === "rPh") this.isInGuide = true;
    this.isInText = (name === "t" || name === "v") && !this.isInGuide;
  }

  close(name: string): void {
    if (name === "rPh") this.isInGuide = false;
    this.isInText = false;
  }

  add(text: string): void {
    if (this.isInText) this.value += text;
  }

  take(): string {
    const { value } = this;
    this.value = "";
    return value;
  }
}

async function readStrings(archive: Archive, part: string): Promise<string[]> {
  const strings: string[] = [];
  const text = new CellText();
  await archive.read(part, {
    open: (name) => text.open(name),
    text: (piece) => text.add(piece),
    close(name) {
      text.close(name);
      if (name === "si") strings.push(unescapeText(text.take()));
    },
  });
  return strings;
}

export async function readWorkbook(archive: Archive): Promise<Workbook> {
  if (!archive.has("xl/workbook.xml")) throw unsupported("a zip archive, but not an xlsx workbook");
  const links: { id?: string; kind: string; part: string }[] = [];
  await archive.read("xl/_rels/workbook.xml.rels", {
    open(_, { Id, Type = "", Target = "" }) {
      links.push({ id: Id, kind: posix.basename(Type), part: posix.resolve("/xl", Target).slice(1) });
    },
  });
  const workbook: Workbook = { sheets: [], strings: [], styles: [], isFrom1904: false };
  await archive.read("xl/workbook.xml", {
    open(tag, attributes) {
      if (tag === "workbookPr") workbook.isFrom1904 ||= /^(?:1|true)$/.test(attributes.date1904 ?? "");
      if (tag !== "sheet") return;
      const id = Object.entries(attributes).find(([key]) => key.endsWith(":id"))?.[1];
      const link = links.find((link) => link.id === id && link.kind === "worksheet");
      const isHidden = (attributes.state ?? "visible") !== "visible";
      if (link) workbook.sheets.push({ name: attributes.name ?? "", part: link.part, isHidden });
    },
  });
  for (const { kind, part } of links.filter(({ part }) => archive.has(part))) {
    if (kind === "styles") workbook.styles = await readStyles(archive, part);
    if (kind === "sharedStrings") workbook.strings = await readStrings(archive, part);
  }
  return workbook;
}
