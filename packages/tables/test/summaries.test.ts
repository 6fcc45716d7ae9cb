import { expect, test } from "vitest";
import { importBytes } from "./support/imports.ts";

/** Rows that start with ! must be left out. */
async function check(rows: string[], codes: string[]) {
  const table = await importBytes(`${rows.map((row) => row.replace(/^!/, "")).join("\n")}\n`);
  const lines = rows.flatMap((row, at) => (row.startsWith("!") ? `line ${at + 1} ` : []));
  expect([table.rows, table.codes]).toEqual([rows.length - 1 - lines.length, codes]);
  for (const line of lines) expect(table.warnings.map(({ message }) => message).join()).toContain(line);
}

test.for([
  ["statistics in any order", "k,v|a,11|b,25|c,72|!Min,11|!Median,25|!Std,31.95|!Count,3|!Mean,36|!Max,72"],
  ["an average alone", "k,v|a,11|b,25|c,73|!Average,36.3"],
  ["subtotals", "area,shop,v|N,a,4|N,b,9|!N total,,13|S,c,7|!S total,,7|!Grand total,,20"],
  ["subtotals without a label", "area,shop,v|N,a,4|N,b,9|!N,,13|S,c,7|S,d,8|!S,,15|!,,28"],
  ["subtotals of subtotals", "k,v|a,1|b,4|!Sum,5|c,2|d,7|!Sum,9|!Total A,14|e,3|f,5|!Sum,8|!Total B,8"],
  ["a total that holds a rate", "k,sold,rate|a,120,0.25|b,45,0.75|!TOTAL:,165,0.39"],
  ["a total of rounded values", "k,v|a,10.33|b,20.33|c,30.33|!Total,61.00"],
  ["a total under numbers alone", "a,b|12,7.5|31,2.25|18,4|!61,13.75"],
  ["a total in an unknown language", "k,a,b|x,120,75|y,310,22|z,185,40|!Yhteensä,615,137"],
  ["a total with decimal commas", "k;v|a;1,5|b;2,25|!Summe;3,75"],
  ["a total in Chinese", "店,数|甲,3|乙,8|!合计,11"],
])("%s: left out and named", ([, rows]) => check(rows.split("|"), ["rows_skipped"]));

test.for([
  ["a firm among others", "firm,n|BP,1|Total,5|Eni,2"],
  ["a firm that adds up in one column", "firm,n,y|BP,10,1|Eni,20,0|Total,7,1"],
  ["a firm with a value of its own", "firm,n,y|BP,10,no|Eni,25,yes|Total,35,no"],
  ["a rating", "rating,n|Good,5|Poor,1|Average,3|Good,4|Average,9|Poor,2|Average,4"],
  ["a missing name", "k,a,b|x,10,100|y,20,200|,30,300"],
  ["a row that is a sum by chance", "k,v|a,100|b,200|c,300|d,600"],
  ["zeros", "k,v|a,0|b,0|c,0|,0"],
])("%s: kept", ([, rows]) => check(rows.split("|"), []));

test("a total that does not add up is kept with a warning, and spoils no other", async () => {
  await check("k,v|a,11|b,25|c,72|Total,109".split("|"), ["summary_kept"]);
  const rows = "k,v|a,1|b,4|!Total,5|c,2|d,7|Total,10|e,3|f,5|!Total,8";
  await check(rows.split("|"), ["rows_skipped", "summary_kept"]);
});

test("no row of a long table with many gaps and a class called Average is lost", async () => {
  const row = (at: number) =>
    `${["Good", "Average", "", "Total"][(at * at + (at >> 2)) % 4]};${((at * 37) % 201) - 100}`;
  await check(["rating;change", ...Array.from({ length: 5000 }, (_, at) => row(at))], []);
});
