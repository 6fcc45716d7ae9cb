import type { Job, JobKind, Page, Status } from "@modelbuilder/contracts";
import { UsageError } from "../exit.ts";
import { withService } from "../service/connect.ts";
import { assertSucceeded, follow } from "../service/jobs.ts";
import { errorText, report } from "../terminal/report.ts";
import { localTime, table } from "../terminal/table.ts";
import { print, printJson, say } from "../terminal/text.ts";

interface JobsFlags {
  status?: Status;
  kind?: JobKind;
  limit: number;
  follow?: boolean;
  logs?: boolean;
  json?: boolean;
}

function statusOf(job: Job): string {
  return job.status === "running" ? `running (${job.stage}, ${Math.floor(job.progress * 100)}%)` : job.status;
}

function resultOf({ status, model, dataset }: Job): string | undefined {
  if (status !== "succeeded") return undefined;
  return model ? `${model.name}@${model.version}` : (dataset ?? undefined);
}

function secondsOf({ started_at, finished_at }: Job): string | undefined {
  if (!started_at || !finished_at) return undefined;
  return `${((Date.parse(finished_at) - Date.parse(started_at)) / 1000).toFixed(1)} s`;
}

function printList({ items, total }: Page<Job>): void {
  if (items.length > 0) {
    print(
      table<Job>(
        [
          { title: "id", cell: (job) => job.id },
          { title: "kind", cell: (job) => job.kind },
          { title: "status", cell: statusOf },
          { title: "created", cell: (job) => localTime(job.created_at) },
          { title: "took", align: "right", cell: secondsOf },
          { title: "result", cell: (job) => job.error?.code ?? resultOf(job) },
        ],
        items,
      ),
    );
  }
  if (total === 0) say("There are no such jobs.");
  if (total > items.length) say(`The newest ${items.length} of ${total}; --limit shows more.`);
}

function printJob(job: Job): void {
  const result = job.status === "succeeded" ? `, and made ${resultOf(job)}` : "";
  const heading = `Job ${job.id} (${job.kind}): ${statusOf(job)}${result}`;
  const error = job.error && errorText(job.error, job.request.preprocessor_code);
  print([heading, error, report(job)].filter(Boolean).join("\n\n"));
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
    else (flags.json ? printJson : printJob)(job);
    if (flags.follow) assertSucceeded({ ...job, request: {} }, "The job");
  });
}

export async function cancel(id: string, flags: { json?: boolean }): Promise<void> {
  await withService({ needsWorker: false }, async ({ client, signal }) => {
    const job = await client.jobs.cancel(id, { signal });
    if (flags.json) printJson(job);
    else
      print(
        job.status === "cancelled"
          ? `Job ${job.id} is cancelled.`
          : `Job ${job.id} had already ${job.status}.`,
      );
  });
}
