import { UserError } from "@modelbuilder/contracts";
import type { JobRecord } from "@modelbuilder/store";
import { quoted } from "./http/refusals.ts";
import type { Services } from "./services.ts";

export async function findJob({ reads, config }: Services, id: string): Promise<JobRecord> {
  const job = await reads.job(id);
  if (job) return job;
  const detail = `There is no job ${quoted(id)}. Ended jobs are kept for ${config.RETENTION_DAYS} days.`;
  throw new UserError("unknown_job", detail, { status: 404 });
}

/** Asks a search to end with what it has. Its workers read that from its record. */
export async function finishSearch(services: Services, id: string): Promise<JobRecord> {
  if (await services.store.searches.askToFinish(id))
    services.log.info({ job_id: id }, "Search asked to finish");
  const job = await findJob(services, id);
  if (job.search) return job;
  const detail = `Job ${id} is no search, so it has no best model so far. Stop it with POST /jobs/${id}/cancel.`;
  throw new UserError("not_a_search", detail, { status: 409 });
}

/** Null if there is no such job, or it is past cancelling. */
export async function cancelJob(
  { store, queue, watcher, log }: Services,
  id: string,
): Promise<JobRecord | null> {
  const job = await store.jobs.cancel(id);
  if (!job) return null;
  log.info({ job_id: id }, "Job cancelled");
  queue.alert(id);
  void watcher.refresh(id);
  // Workers pass over the entries of an ended job, so this only keeps the queue depth true.
  await queue.withdraw(job).catch(() => {});
  return job;
}
