import { posix } from "node:path";
import { damaged, type Import } from "../source.ts";
import { type Archive, findEntry, readEntry } from "../zip.ts";
import { columnOf, type Merge, type Sheet, type SheetCell, type SheetRow } from "./cells.ts";
import { type Element, readElements } from "./xml.ts";

/** The numbers of the built-in formats for times and for dates, which a workbook does not spell out. */
const BUILT_IN_TIME = /^(?:1[89]|2[01]|3[23]|4[57])$/;
const BUILT_IN_DATE = /^(?:1[4-7]|2[27-9]|3[014-6]|5[0-8])$/;
const MERGE = /mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)["']/g;

/** Joins the runs of a text, without its phonetic guides. A character that XML cannot hold is written _x000D_. */
function textOf({ name, text, children }: Element): string {
  if (name !== "t" && name !== "v") return name === "rPh" ? "" : children.map(textOf).join("");
  if (!text.includes("_x")) return text;
  return text.replace(/_x([\dA-Fa-f]{4})_/g, (_, code: string) => String.fromCharCode(Number(`0x${code}`)));
}

/** Merged ranges are listed below the rows, so they are searched for first, without the cost of parsing. */
async function findMerges(pieces: AsyncIterable<Buffer>): Promise<Merge[]> {
  const ranges = new Set<string>();
  let text = "";
  for await (const piece of pieces) {
    text = text.slice(-60) + piece.toString("latin1");
    for (const [, range = ""] of text.matchAll(MERGE)) ranges.add(range);
  }
  return ranges.size > 0 ? [...ranges].map((await import("@e965/xlsx")).utils.decode_range) : [];
}

/** Streams the sheets of an xlsx file. SheetJS would hold them whole, in seven times their unpacked size. */
export async function openXlsx(archive: Archive, job: Import): Promise<Sheet[]> {
  function read(part: string): AsyncGenerator<Buffer> {
    const entry = findEntry(archive, part);
    if (!entry) throw damaged("a part of the workbook is missing");
    return readEntry(archive, entry, job);
  }
  async function collect<T>(
    part: string | undefined,
    names: string[],
    keep: (item: Element) => T,
  ): Promise<T[]> {
    const kept: T[] = [];
    for await (const items of part ? readElements(read(part), names) : []) kept.push(...items.map(keep));
    return kept;
  }

  const links = await collect("xl/_rels/workbook.xml.rels", ["Relationship"], ({ attributes }) => ({
    id: attributes.Id,
    kind: posix.basename(attributes.Type ?? ""),
    part: posix.resolve("/xl", attributes.Target ?? "").slice(1),
  }));
  const partOf = (wanted: string): string | undefined =>
    links.find(({ kind, part }) => kind === wanted && findEntry(archive, part))?.part;
  const strings = await collect(partOf("sharedStrings"), ["si"], textOf);
  const styles = await collect(partOf("styles"), ["numFmt", "cellXfs"], (style) => style);
  const codes = new Map(styles.map(({ attributes }) => [attributes.numFmtId, attributes.formatCode]));
  const formats = (styles.find(({ name }) => name === "cellXfs")?.children ?? []).map(
    ({ attributes: { numFmtId: id = "" } }) =>
      codes.get(id) ?? (BUILT_IN_DATE.test(id) ? "d" : BUILT_IN_TIME.test(id) ? "h" : ""),
  );

  function toCell(cell: Element): SheetCell {
    const { t = "n", s = 0 } = cell.attributes;
    const text = textOf(cell);
    const v = text && (t === "s" ? strings[Number(text)] : t === "b" ? /^(?:1|true)$/.test(text) : text);
    if (v === undefined) throw damaged("a cell refers to a text that the workbook does not hold");
    const f = cell.children.find(({ name }) => name === "f")?.text;
    return { t: t === "str" ? "s" : t, v, z: formats[Number(s)], f };
  }
  async function* readRows(part: string): AsyncGenerator<SheetRow[]> {
    let line = 0;
    for await (const rows of readElements(read(part), ["row"])) {
      yield rows.map(({ attributes, children }) => {
        const cells: SheetCell[] = [];
        for (const cell of children)
          cells[cell.attributes.r ? columnOf(cell.attributes.r) : cells.length] = toCell(cell);
        line = Number(attributes.r ?? line + 1);
        return { line, cells };
      });
    }
  }

  const listed = await collect("xl/workbook.xml", ["workbookPr", "sheet"], ({ attributes }) => attributes);
  const isFrom1904 = listed.some(({ date1904 }) => date1904 === "1" || date1904 === "true");
  return listed.flatMap(({ name = "", state = "visible", ...others }) => {
    const id = Object.entries(others).find(([key]) => key.endsWith(":id"))?.[1];
    const part = links.find((link) => link.id === id && link.kind === "worksheet")?.part;
    if (!part) return [];
    const readMerges = (): Promise<Merge[]> => findMerges(read(part));
    return { name, isHidden: state !== "visible", isFrom1904, readMerges, readRows: () => readRows(part) };
  });
}
