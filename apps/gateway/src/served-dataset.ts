import type { Scalar } from "@modelbuilder/contracts";
import type { RevisionRecord } from "@modelbuilder/store";
import type { ServedTable } from "./http/downloads.ts";
import type { Services } from "./services.ts";

/** The classes behind a dataset's `probability`. Rows stored in format 1 leave that to the job that made them. */
async function classesOfRows({ store }: Services, revision: RevisionRecord): Promise<Scalar[] | null> {
  if (revision.classes) return revision.classes;
  const job = await store.jobs.record(revision.job_id);
  if (job?.kind !== "predict") return job?.classes ?? null;
  const { version } = await store.models.resolve(`${job.model_name}@${job.model_version}`);
  return version.classes;
}

export function servedDataset(services: Services, revision: RevisionRecord): ServedTable {
  return { ...revision, readClasses: () => classesOfRows(services, revision) };
}
