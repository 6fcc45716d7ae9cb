import type { Client, UploadBody } from "@modelbuilder/client";
import type { BuildRequestInput, ImportOptions, Job } from "@modelbuilder/contracts";

export const WAIT = { wait: 600 };

/** The job, if it and all its candidates succeeded. Otherwise it throws with their errors. */
export function succeeded(job: Job) {
  const errors = [job, ...job.candidates].filter((part) => part.status !== "succeeded");
  if (errors.length === 0) return job;
  throw new Error(
    errors.map(({ id, status, error }) => `${id} ${status}: ${JSON.stringify(error)}`).join("\n"),
  );
}

export const upload = async (client: Client, name: string, file: UploadBody, options: ImportOptions = {}) =>
  succeeded(await client.datasets.upload(name, file, { ...options, ...WAIT }));

export const build = async (client: Client, request: BuildRequestInput) =>
  succeeded(await client.models.build(request, WAIT));

export const codes = (job: { warnings: { code: string }[] }) => job.warnings.map((warning) => warning.code);

export function candidate(job: Pick<Job, "candidates">, id: string) {
  const found = job.candidates.find((entry) => entry.id === id);
  if (!found) throw new Error(`No candidate ${id}.`);
  return found;
}

/** Numbers in [0, 1) from a seed. */
export function random(seed: number) {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}

/** A made-up table in which `churned` follows from the other columns, with noise. */
export function customersCsv(rows: number, seed = 1) {
  const next = random(seed);
  const lines = Array.from({ length: rows }, () => {
    const [months, spend, plan] = [Math.floor(next() * 60), next() * 100, Math.floor(next() * 3)];
    const churned = spend / 100 - months / 60 + (plan === 0 ? 0.3 : 0) + (next() - 0.5) * 0.8 > 0.1;
    return `${months},${spend.toFixed(2)},${["basic", "plus", "pro"][plan]},${churned ? "yes" : "no"}`;
  });
  return ["months,spend,plan,churned", ...lines, ""].join("\n");
}

/** A script for that table. `first` runs before it. */
export const customersScript = (first = "") => `${first}
from pyspark.ml.feature import VectorAssembler
assembler = VectorAssembler(inputCols=["months", "spend"], outputCol="features")
labelled = assembler.transform(training_df.withColumnRenamed("churned", "label"))
features_training, features_evaluation = labelled.randomSplit([0.8, 0.2], seed=1)
features_testing = assembler.transform(testing_df) if testing_df else None
`;
