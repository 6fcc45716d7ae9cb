import { isOverdue, type JobOutline } from "@modelbuilder/store";
import type { Services } from "./context.ts";

/** Whoever saved a job adds it to the queue right afterwards, and is given this long to do so. */
const SETTLE_MS = 2000;
const AT_ONCE = 50;

/** Ends the jobs that are past their time, and queues again those that Redis no longer holds. */
export async function reconcile(services: Pick<Services, "store" | "queue" | "log">): Promise<void> {
  const { store, queue, log } = services;
  const check = async (job: JobOutline): Promise<void> => {
    if (isOverdue(job) && (await store.jobs.timeOut(job))) {
      queue.alert(job._id);
      return queue.withdraw(job);
    }
    if (Date.now() - job.queued_at.getTime() < SETTLE_MS || (await queue.holds(job))) return;
    const requeued = await store.jobs.withCandidates(await store.jobs.requeue(job));
    if (!requeued) return;
    await queue.add(requeued);
    log.warn({ job_id: job._id, stage: job.next }, "queued again: Redis no longer held it");
  };
  const jobs = await store.jobs.unfinished();
  const failures: unknown[] = [];
  const checks = (some: JobOutline[]): Promise<unknown>[] =>
    some.map((job) => check(job).catch((error) => failures.push(error)));
  // A few at a time, oldest first, so that a wiped queue fills in the order it had.
  while (jobs.length > 0) await Promise.all(checks(jobs.splice(0, AT_ONCE)));
  if (failures.length > 0) throw failures[0];
}
