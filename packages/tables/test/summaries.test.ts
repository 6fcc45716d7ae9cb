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
  ["an average without a label", "k,a,b|x,11,100.5|y,20,230|z,35,301|!,22,210.5"],
  ["subtotals of round numbers", "area,k,v|N,a,10|N,b,20|!,,30|S,c,30|S,d,40|!,,70"],
  ["a total that holds a mean and a count", "k,n,price,y|a,10,5,no|b,20,7,yes|c,30,9,no|!Total,60,8,3"],
  ["a total in Chinese", "店,数|甲,3|乙,8|!合计,11"],
])("%s: left out and named", ([, rows]) => check(rows.split("|"), ["rows_skipped"]));

test.for([
  ["a firm among others", "firm,n|BP,1|Total,5|Eni,2"],
  ["a firm that adds up in one column", "firm,n,y|BP,10,1|Eni,20,0|Total,7,1"],
  ["a firm with a value of its own", "firm,n,y|BP,10,no|Eni,25,yes|Total,35,no"],
  ["a rating", "rating,n|Good,5|Poor,1|Average,3|Good,4|Average,9|Poor,2|Average,4"],
  ["a missing number", "a,b,c|10,100,4|20,200,7|30,300,"],
  ["a firm of average size", "firm,n|BP,10|Eni,30|Total,20"],
  ["people called Min and Max", "name,age|Al,30|Bo,45|Min,30|Cy,38|Max,45|Di,29"],
  ["a value that repeats the one above", "scope,n|x,5|all,5|y,7|z,9"],
  ["a row that is a sum by chance", "k,v|a,100|b,200|c,300|d,600"],
  ["a loss that stands twice", "k,v|a,0|b,-1234.56|c,0|,-1234.56"],
  ["tiny numbers", "k,v|a,1.5e-40|b,2.5e-30|c,7.5e-35|,3.25e-31"],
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
