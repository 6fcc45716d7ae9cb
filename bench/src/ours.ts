import { randomUUID } from "node:crypto";
import { createReadStream } from "node:fs";
import type { BuildRequestInput, Job } from "@modelbuilder/contracts";
import type { Bench, Measurement } from "./bench.ts";
import type { Work } from "./data.ts";
import { repeat, timed, withPeak } from "./measure.ts";
import type { Service } from "./service.ts";

export type Fields = Partial<BuildRequestInput>;

const TO_THE_END = { wait: Number.POSITIVE_INFINITY };

function succeeded(job: Job): Job {
  const error = job.error ?? job.candidates.find((candidate) => candidate.error)?.error;
  if (job.status === "succeeded" && !error) return job;
  throw new Error(`The ${job.kind} job did not succeed in full: ${error?.message ?? job.status}`);
}

/** Imports a file under a new name, so that nothing of an earlier run can be used again. */
export async function upload({ client }: Service, file: string): Promise<string> {
  const name = randomUUID();
  succeeded(
    await client.datasets.upload(name, createReadStream(file, { highWaterMark: 2 ** 20 }), TO_THE_END),
  );
  return name;
}

/** From the first uploaded byte to predictions that have been read. */
export async function build(service: Service, work: Work, fields: Fields): Promise<Job> {
  const [training_filename, test_filename] = await Promise.all([
    upload(service, work.train),
    upload(service, work.test),
  ]);
  // The peers train on every row and are scored on the test file.
  const mode =
    "script" in work ? { preprocessor_code: work.script } : { label: work.label, evaluation_fraction: 0 };
  const request = { training_filename, test_filename, ...mode, ...fields };
  const job = succeeded(await service.client.models.build(request, TO_THE_END));
  if ((await service.client.jobs.predictions(job.id)).total === 0)
    throw new Error("The build predicted no row.");
  return job;
}

/** Waits for the engine, then gives it a few builds that are not timed, on the small table. */
export async function warmUp(bench: Bench, service: Service, work: Work, fields: Fields): Promise<void> {
  await service.warm();
  const small = "script" in work ? work : await bench.data.automatic();
  await repeat(bench.warmUps, () => build(service, small, fields));
}

export async function measureBuilds(
  bench: Bench,
  service: Service,
  { work, fields, name = "modelbuilder" }: { work: Work; fields: Fields; name?: string },
): Promise<Measurement> {
  const { peakBytes, result: runs } = await withPeak(service.pid, () =>
    repeat(bench.runs, () => timed(() => build(service, work, fields))),
  );
  const scores = (runs.at(-1)?.result.candidates ?? []).map(
    ({ id, metrics, test_metrics }): [string, number] => [id, (test_metrics ?? metrics)?.auc ?? Number.NaN],
  );
  return {
    name,
    values: runs.map(({ seconds }) => seconds),
    unit: "s",
    auc: Object.fromEntries(scores),
    peakBytes,
  };
}
