import { expect, test } from "vitest";
import { build, expectParity, LAYOUTS, random, tableOf, times } from "./support.ts";

test("2,500 columns become features in every layout", async () => {
  const next = random(1);
  const columns = [...times(2500, (i) => `c${i}:${i % 10 ? "number" : "text"}`), "y:integer"];
  const row = (at: number) => [
    ...times(2500, (i) =>
      i % 10 ? (i === 1 && at % 3 === 0 ? null : next()) : `v${Math.floor(next() * 3)}`,
    ),
    at % 2,
  ];
  const table = await tableOf(columns, times(5, row));
  const built = await build(
    await tableOf(columns, times(200, row)),
    { label: "y" },
    { test: table, layouts: LAYOUTS },
  );
  expect(await built.slots("trees")).toHaveLength(2501);
  expect(built.codes).toEqual([]);
  await expectParity(built, table);
});
