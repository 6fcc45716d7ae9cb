import { createReadStream, openAsBlob, statSync } from "node:fs";
import type { ImportOptions } from "@modelbuilder/contracts";
import type { Connection } from "../service/connect.ts";
import { assertSucceeded, finish } from "../service/jobs.ts";
import { warningLine } from "../terminal/report.ts";
import { counted, say } from "../terminal/text.ts";

/** Makes a file the dataset `name`, and says how it was read. */
export async function upload(
  connection: Connection,
  path: string,
  name: string,
  options: ImportOptions,
): Promise<void> {
  const { client, signal } = connection;
  say(`Uploading ${path}`);
  // A blob declares its length, so a file over the limit is refused before it is sent.
  const body = statSync(path).isFile() ? await openAsBlob(path) : createReadStream(path);
  const job = await finish(connection, await client.datasets.upload(name, body, { ...options, signal }));
  assertSucceeded(job, `The import of ${path}`);
  const { rows, columns, warnings } = await client.datasets.get(name, { signal });
  say(`  ${counted(rows, "row")} and ${counted(columns.length, "column")}, as the dataset ${name}`);
  for (const warning of warnings) say(`  ${warningLine(warning)}`);
}
