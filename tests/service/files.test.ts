import { once } from "node:events";
import { createServer } from "node:http";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { savedTables } from "../../packages/tables/test/support/generated.ts";
import { RESAVED } from "../../packages/tables/test/support/resaved.ts";
import type { SavedFile } from "../../packages/tables/test/support/table.ts";
import { customersCsv, succeeded, upload, WAIT } from "../support/jobs.ts";
import { client, service } from "./support.ts";

async function check({ bytes, options, expected }: SavedFile) {
  await upload(client, "resaved", bytes, options);
  const { columns } = await client.datasets.get("resaved");
  expect(columns.map(({ name, type }) => ({ name, type }))).toEqual(expected.columns);
  expect((await client.datasets.rows("resaved", { limit: 10_000 })).items).toEqual(expected.rows);
}

test.for(Object.entries(RESAVED))("the sample comes back from %s", async ([, save]) => check(await save()));

test("a table uploaded in any dialect comes back the same", () =>
  fc.assert(fc.asyncProperty(savedTables, check), { seed: 2, numRuns: 15 }));

test.each([
  ["binary", Buffer.from(Array.from({ length: 4000 }, (_, index) => (index * 7) % 256))],
  ["cut off", gzipSync(customersCsv(2000)).subarray(0, 3000)],
  ["blank", "\n\n"],
])("a %s file fails once, with its cause, and leaves the revision before it", async (_, bytes) => {
  const { id } = await upload(client, "kept", "a,b\n1,2\n");
  const job = await client.datasets.upload("kept", bytes, WAIT);
  expect(job).toMatchObject({ status: "failed", attempts: 1 });
  expect(job.error.code).not.toBe("internal_error");
  expect(await client.datasets.get("kept")).toMatchObject({ revision: id, rows: 1 });
});

test("a CSV download keeps formulas as text, and negative numbers as numbers", async () => {
  await upload(client, "formulas", "note,amount\n=1+1,-5\n");
  const response = await fetch(`${service.url}/datasets/formulas/rows?format=csv`);
  expect(await response.text()).toMatch(/\n"?'=1\+1"?,-5\s*$/);
});

test("a file is imported by URL, whose secret no answer repeats, and a build that waits for a failed one says why", async () => {
  let fail = () => {};
  const server = createServer(({ url }, response) => {
    if (url.startsWith("/good")) response.end("a;b\n1;2\n");
    else fail = () => response.writeHead(404).end();
    server.emit("asked");
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close());
  const origin = `http://127.0.0.1:${server.address().port}`;

  const job = succeeded(
    await client.datasets.importUrl({ name: "fetched", url: `${origin}/good?token=secret` }, WAIT),
  );
  expect(job.request.url).toBe(`${origin}/good`);
  expect((await client.datasets.rows("fetched")).items).toEqual([{ a: 1, b: 2 }]);

  const asked = once(server, "asked");
  await client.datasets.importUrl({ name: "unfetched", url: `${origin}/bad` });
  const { id } = await client.models.build({ training_filename: "unfetched", label: "a" });
  await asked;
  expect((await client.jobs.get(id)).status).toBe("queued");
  fail();
  expect((await client.jobs.get(id, WAIT)).error).toEqual({
    code: "dataset_unavailable",
    message: expect.stringContaining("404"),
  });
});
