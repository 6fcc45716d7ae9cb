import type { Job, JobKind, Page, Status } from "@modelbuilder/contracts";
import { UsageError } from "../exit.ts";
import { withService } from "../service/connect.ts";
import { assertSucceeded, follow } from "../service/jobs.ts";
import { cancelText, jobTable, jobText } from "../terminal/jobs.ts";
import { print, printJson, say } from "../terminal/text.ts";

interface JobsFlags {
  status?: Status;
  kind?: JobKind;
  limit: number;
  follow?: boolean;
  logs?: boolean;
  all?: boolean;
  json?: boolean;
}

function printList({ items, total }: Page<Job>): void {
  if (items.length > 0) print(jobTable(items));
  if (total === 0) say("There are no such jobs.");
  if (total > items.length) say(`The newest ${items.length} of ${total}; --limit shows more.`);
}

export async function jobs(id: string | undefined, flags: JobsFlags): Promise<void> {
  if (!id && (flags.follow || flags.logs)) throw new UsageError("--follow and --logs need the id of a job.");
  await withService({ needsWorker: Boolean(flags.follow) }, async (connection) => {
    const { client, signal } = connection;
    if (!id) {
      const page = await client.jobs.list({
        status: flags.status,
        kind: flags.kind,
        limit: flags.limit,
        signal,
      });
      return (flags.json ? printJson : printList)(page);
    }
    let job = await client.jobs.get(id, { signal });
    if (flags.follow) job = await follow(connection, job);
    if (flags.logs) print((await client.jobs.logs(id, { signal })).trimEnd());
    else if (flags.json) printJson(job);
    else print(jobText(job, flags));
    if (flags.follow) assertSucceeded({ ...job, request: {} }, "The job");
  });
}

export async function finishSearch(id: string, flags: { json?: boolean }): Promise<void> {
  await withService({ needsWorker: true }, async (connection) => {
    const { client, signal } = connection;
    const job = await follow(connection, await client.jobs.finish(id, { signal }));
    if (flags.json) printJson(job);
    else print(jobText(job));
    assertSucceeded({ ...job, request: {} }, "The search");
  });
}

export async function cancel(id: string, flags: { json?: boolean }): Promise<void> {
  await withService({ needsWorker: false }, async ({ client, signal }) => {
    const job = await client.jobs.cancel(id, { signal });
    if (flags.json) printJson(job);
    else print(cancelText(job));
  });
}
