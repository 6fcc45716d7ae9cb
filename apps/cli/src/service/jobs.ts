import { hasEnded, type Job, UserError } from "@modelbuilder/contracts";
import { divertCtrlC } from "../interruption.ts";
import { type Progress, startProgress } from "../terminal/progress.ts";
import { errorText } from "../terminal/report.ts";
import { say } from "../terminal/text.ts";
import type { Connection } from "./connect.ts";

const CANCEL_MS = 3000;
const NO_WORKER_MS = 5000;

/** Shows a job's progress until it ends. */
export async function follow(
  { client, signal }: Connection,
  first: Job,
  progress: Progress = startProgress(),
): Promise<Job> {
  let job = first;
  let isConnected = true;
  const onDisconnect = (): void => {
    if (isConnected) progress.note("Lost the service; trying again");
    isConnected = false;
  };
  const hint = setTimeout(async () => {
    const workers = await client.workers({ signal }).catch(() => undefined);
    if (workers?.total === 0)
      progress.note('No worker is running. The job waits until "modelbuilder worker" starts one.');
  }, NO_WORKER_MS);
  try {
    if (hasEnded(job.status)) return job;
    for await (job of client.jobs.follow(first.id, { signal, onDisconnect })) {
      isConnected = true;
      progress.show(job);
    }
    return job;
  } finally {
    clearTimeout(hint);
    progress.close();
  }
}

function finishOnCtrlC({ client, signal }: Connection, { id }: Job, progress: Progress): () => void {
  progress.note("Ctrl-C finishes the search early and keeps the best so far");
  return divertCtrlC(() => {
    progress.note("Finishing the search with the best so far. Press Ctrl-C again to cancel it.");
    client.jobs.finish(id, { signal }).catch((error: Error) => {
      if (!signal.aborted) progress.note(`The search could not be finished: ${error.message}`);
    });
  });
}

/** Follows a job of this command's own, which an interruption therefore cancels. */
export async function finish(connection: Connection, job: Job): Promise<Job> {
  const progress = startProgress();
  const restore = job.search ? finishOnCtrlC(connection, job, progress) : undefined;
  try {
    return await follow(connection, job, progress);
  } catch (error) {
    const isCancelled =
      connection.signal.aborted &&
      (await connection.client.jobs
        .cancel(job.id, { signal: AbortSignal.timeout(CANCEL_MS) })
        .catch(() => null));
    say(
      isCancelled
        ? `Cancelled job ${job.id}`
        : `Job ${job.id} may still be running; see "modelbuilder jobs".`,
    );
    throw error;
  } finally {
    restore?.();
  }
}

export function assertSucceeded(job: Job, subject: string): void {
  if (job.status === "succeeded") return;
  if (job.status === "cancelled" || !job.error) throw new UserError("cancelled", `${subject} was cancelled.`);
  throw new UserError(
    job.error.code,
    `${subject} failed. ${errorText(job.error, job.request.preprocessor_code)}`,
  );
}
