import { expect, test } from "vitest";
import { build, tableOf } from "./local.ts";
import { times } from "./recipe/support.ts";

const row = (i: number) => [i, `kind ${i % 7}`, i % 2 ? "yes" : "no"];
const tripled = () =>
  tableOf(
    ["x:integer", "kind:text", "y:text"],
    times(600, (i) => row(i % 200)),
  );
const testRows = (first: number) =>
  tableOf(
    ["x:number", "kind:text"],
    times(150, (i) => row(first + i).slice(0, 2)),
  );

async function scoredRows(built: Awaited<ReturnType<typeof build>>) {
  return (await built.sides()).flatMap(({ scored }) => scored).length;
}

test("a search leaves out copied training rows when the test rows are new, and says so", async () => {
  const built = await build(await tripled(), { search: true }, { test: await testRows(1000) });
  expect(await scoredRows(built)).toBe(200);
  expect(built.warning("rows_dropped")).toMatchObject({
    count: 400,
    message: expect.stringContaining('"drop_duplicates": false'),
  });
});

test.each([
  ["the test rows repeat them too", { search: true }, 0],
  ["it is told to", { search: true, drop_duplicates: false }, 1000],
  ["it is no search", { folds: 3 }, 1000],
])("a build keeps repeated rows when %s", async (_, fields, first) => {
  const built = await build(await tripled(), fields, { test: await testRows(first) });
  expect(await scoredRows(built)).toBe(600);
  expect(built.warning("rows_dropped")).toBeUndefined();
});
