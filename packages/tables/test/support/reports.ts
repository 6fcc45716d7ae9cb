import * as SheetJs from "@e965/xlsx";
import fc from "fast-check";
import type { BookCell, BookSheet } from "./writers.ts";

const AREAS = ["North", "South", "East", "West"];
const amounts = fc.tuple(
  fc.integer({ min: 100, max: 9999 }),
  fc.integer({ min: 1000, max: 99_999 }).map((thousandths) => thousandths / 1000),
  fc.integer({ min: 100, max: 9999 }),
  fc.integer({ min: 1000, max: 99_999 }).map((cents) => cents / 100),
);

const plans = fc.record({
  groups: fc.array(fc.array(amounts, { minLength: 2, maxLength: 5 }), { minLength: 1, maxLength: 4 }),
  top: fc.nat(6),
  left: fc.nat(8),
  title: fc.constantFrom("none", "in the corner", "above", "merged", "with a date"),
  header: fc.constantFrom("plain", "grouped", "with units"),
  isMergedDown: fc.boolean(),
  subtotal: fc.constantFrom(undefined, "Subtotal", null),
  total: fc.constantFrom(undefined, "Grand total", null),
  hasAverage: fc.boolean(),
  hasNote: fc.boolean(),
  hasCover: fc.boolean(),
});

/** A table as someone would lay it out in a workbook, with the names and the rows that it holds. */
export const reports = plans.map((plan) => {
  const rows: BookCell[][] = Array.from({ length: plan.top }, () => []);
  const merges: string[] = [];
  const add = (...cells: BookCell[]) => rows.push([...Array(plan.left).fill(null), ...cells]);
  /** From a cell of the next row. */
  const merge = (column: number, down: number, across: number) => {
    const s = { r: rows.length, c: plan.left + column };
    merges.push(SheetJs.utils.encode_range({ s, e: { r: s.r + down, c: s.c + across } }));
  };
  const sums = (of: number[][]) => of[0].map((_, at) => of.reduce((sum, row) => sum + row[at], 0));

  if (plan.title === "in the corner") rows.push(["Sales by shop"], []);
  if (plan.title === "merged") merge(0, 0, 6);
  if (plan.title === "merged" || plan.title === "above") add("Sales by shop");
  if (plan.title === "with a date")
    for (const cells of [["Sales by shop"], ["Year", 2024], []]) add(...cells);
  const isGrouped = plan.header === "grouped";
  const names = ["area", "shop", "In n", "In sum", "Out n", "Out sum", "won"];
  if (isGrouped) {
    for (const column of [0, 1, 6]) merge(column, 1, 0);
    for (const column of [2, 4]) merge(column, 0, 1);
    add("area", "shop", "In", null, "Out", null, "won");
    add(null, null, "n", "sum", "n", "sum");
  } else add(...names);
  if (plan.header === "with units") add(null, null, "pieces", "tonnes", "pieces", "EUR");

  const values: BookCell[][] = [];
  plan.groups.forEach((group, index) => {
    if (plan.isMergedDown) merge(0, group.length - 1, 0);
    group.forEach((figures, at) => {
      const rest = [`shop ${values.length}`, ...figures, values.length % 3 ? "yes" : "no"];
      values.push([AREAS[index], ...rest]);
      add(plan.isMergedDown && at > 0 ? null : AREAS[index], ...rest);
    });
    if (plan.subtotal !== undefined) add(null, plan.subtotal, ...sums(group));
  });
  const all = plan.groups.flat();
  if (plan.total !== undefined) add(plan.total, null, ...sums(all));
  if (plan.hasAverage) add("Average", null, ...sums(all).map((sum) => sum / all.length));
  if (plan.hasNote) for (const cells of [[], ["Source: the tills"]]) add(...cells);

  const cover = {
    rows: [
      ["Author", "Accounts"],
      ["Pages", 2],
      ["Status", "Final"],
    ],
  };
  const sheets: Record<string, BookSheet> = {
    ...(plan.hasCover && { Front: cover }),
    Sales: { rows, merges },
  };
  return { sheets, names, values };
});
