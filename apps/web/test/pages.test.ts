import type { PageQuery } from "@modelbuilder/contracts";
import { expect, test } from "vitest";
import { offsetOf, readAll, readPage, slicePage } from "../src/api/pages.ts";

const numbers = (length: number) => Array.from({ length }, (_, index) => index);

const reader =
  (all: number[]) =>
  async ({ offset, limit }: PageQuery) => ({ items: all.slice(offset, offset + limit), total: all.length });

test.each([
  { total: 12, wanted: 5, offset: 5, items: [5, 6, 7, 8, 9] },
  { total: 12, wanted: 10, offset: 10, items: [10, 11] },
  { total: 10, wanted: 10, offset: 5, items: [5, 6, 7, 8, 9] },
  { total: 2, wanted: 50, offset: 0, items: [0, 1] },
  { total: 0, wanted: 5, offset: 0, items: [] },
])("of $total items, the page at $wanted is the one at $offset", async ({ total, wanted, offset, items }) => {
  const [query, expected] = [
    { offset: wanted, limit: 5 },
    { items, total, offset, limit: 5 },
  ];
  expect(slicePage(numbers(total), query)).toEqual(expected);
  expect(await readPage(reader(numbers(total)), query)).toEqual(expected);
});

test("a list opens on the page of an item, or on its first where the item is not found", () => {
  expect([-1, 0, 14, 15, 31].map((index) => offsetOf(index, 15))).toEqual([0, 0, 0, 15, 30]);
});

test.each([0, 10_000, 20_001])("a whole list of %i items is read to its end", async (total) => {
  expect(await readAll(reader(numbers(total)))).toEqual(numbers(total));
});
