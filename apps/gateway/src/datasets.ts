import { hasEnded, suggest } from "@modelbuilder/contracts";
import type { JobRecord, RevisionRecord, Store } from "@modelbuilder/store";
import type { FastifyReply } from "fastify";
import { waitForJob } from "./http/outages.ts";
import { quoted, Refusal } from "./http/refusals.ts";
import { cancelJob } from "./jobs.ts";
import type { Services } from "./services.ts";
import type { Pinned } from "./shared-reads.ts";

const PUBLISH_SECONDS = 5;
/** What prediction rows may be published as. MongoDB takes some other names for a mistake. */
const COLLECTION_NAME = /^[\w.-]+_prediction_[\w.-]+$/;

/** The current revision. With `waitSeconds` it first waits for the job that is making a newer one. */
export async function findDataset(
  services: Services,
  reply: FastifyReply,
  name: string,
  waitSeconds: number,
): Promise<RevisionRecord> {
  const { store } = services;
  // Read first: if the job ends in between, the next read sees what it made.
  const writer = await store.jobs.lastWriter(name);
  const waited = writer && (await waitForJob(services, reply, writer, waitSeconds));
  const revision = await store.datasets.get(name);
  if (revision) return revision;
  throw await absence(store, name, waited);
}

/** The revision that a job submitted now is given. `field` is where the body names it, if not in the path. */
export async function pinDataset({ store, reads }: Services, name: string, field?: string): Promise<Pinned> {
  const pinned = await reads.pin(name);
  if (pinned) return pinned;
  throw await absence(store, name, await store.jobs.lastWriter(name), field);
}

/** Also cancels the jobs that are still to make it, which would bring it back. Says whether there was anything. */
export async function deleteDataset(services: Services, name: string): Promise<boolean> {
  const { store } = services;
  const writers = await store.jobs.pendingWriters(name);
  for (const writer of writers) {
    if (await cancelJob(services, writer._id)) continue;
    // Past cancelling, it is publishing this moment, and the deletion must come after that.
    const { status } = await services.watcher.wait(writer, PUBLISH_SECONDS, new AbortController().signal);
    if (hasEnded(status)) continue;
    const detail = `Job ${writer._id} is publishing ${quoted(name)}. Delete it when that job has ended.`;
    throw new Refusal("dataset_not_ready", detail, { status: 409, members: { job_id: writer._id } });
  }
  // The collection goes first, so that a deletion which is cut off here can be sent again.
  if (COLLECTION_NAME.test(name)) await store.predictions.drop(name);
  return (await store.datasets.delete(name)) || writers.length > 0;
}

/** Why there is no such dataset. */
export async function absence(
  store: Store,
  name: string,
  writer: JobRecord | null,
  field?: string,
): Promise<Refusal> {
  const subject = `${field ? `${field}: there` : "There"} is no dataset ${quoted(name)}`;
  if (writer && !hasEnded(writer.status)) {
    const detail = `${subject} yet, as ${writer.kind} job ${writer._id} is still making it. Wait for it with GET /jobs/${writer._id}?wait=60.`;
    return new Refusal("dataset_not_ready", detail, { status: 409, members: { field, job_id: writer._id } });
  }
  const status = field ? 422 : 404;
  if (writer?.error) {
    const detail = `${subject}, as ${writer.kind} job ${writer._id} failed: ${writer.error.message}`;
    return new Refusal("unknown_dataset", detail, { status, members: { field, job_id: writer._id } });
  }
  const detail = `${subject}. ${suggest(name, await store.datasets.names())}`;
  return new Refusal("unknown_dataset", detail, { status, members: { field } });
}
