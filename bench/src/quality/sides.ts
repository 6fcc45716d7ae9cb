import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { promisify } from "node:util";
import type { Job, Row } from "@modelbuilder/contracts";
import { productPath } from "@modelbuilder/runtime";
import type { Bench } from "../bench.ts";
import { timed } from "../measure.ts";
import { jobSeconds, succeeded, TO_THE_END, upload } from "../ours.ts";
import { type Peer, runScript } from "../peers.ts";
import type { Service } from "../service.ts";
import type { Attempt } from "./results.ts";
import type { Split } from "./split.ts";

const PAGE_ROWS = 10_000;

/** The commit, with a hash of the changes made since. */
export async function ourVersion(): Promise<string> {
  const git = async (...args: string[]): Promise<string> =>
    (await promisify(execFile)("git", args, { cwd: productPath("."), maxBuffer: 2 ** 28 })).stdout;
  try {
    const commit = (await git("rev-parse", "--short", "HEAD")).trim();
    const changes = await git("diff", "HEAD", "--", "apps", "packages");
    return changes ? `${commit}+${createHash("sha256").update(changes).digest("hex").slice(0, 7)}` : commit;
  } catch {
    return "unversioned";
  }
}

async function predictionRows({ client }: Service, job: Job): Promise<Row[]> {
  const rows: Row[] = [];
  for (;;) {
    const { items } = await client.jobs.predictions(job.id, { offset: rows.length, limit: PAGE_ROWS });
    rows.push(...items);
    if (items.length < PAGE_ROWS) return rows;
  }
}

export async function ourAttempt(service: Service, { work }: Split, budget: number): Promise<Attempt> {
  const { label } = work;
  const isRegression = work.task === "regression";
  const { seconds, result: job } = await timed(async () => {
    // Classes stay text, so that they come back as the file spells them.
    const types = isRegression ? undefined : [{ column: label, type: "text" as const }];
    const [training_filename, test_filename] = await Promise.all([
      upload(service, work.train, { header: true, types }),
      upload(service, work.test, { header: true }),
    ]);
    const task = isRegression ? ("regression" as const) : ("classification" as const);
    const request = { training_filename, test_filename, label, task, search: { seconds: budget } };
    return succeeded(await service.client.models.build(request, TO_THE_END));
  });
  const rows = await predictionRows(service, job);
  return {
    seconds,
    jobSeconds: jobSeconds(job),
    models: job.candidates.filter(({ status }) => status === "succeeded").map(({ id }) => id),
    predictions: {
      classes: isRegression ? [] : (job.classes ?? []).map(String),
      rows: rows.map((row) => (isRegression ? [row.prediction] : row.probability) as number[]),
    },
  };
}

export async function peerAttempt(
  bench: Bench,
  peer: Peer,
  { work }: Split,
  budget: number,
): Promise<Attempt> {
  type Report = Omit<Attempt, "seconds"> & { seconds: [number] };
  const { report } = await runScript<Report>(bench, peer, { ...work, seconds: budget });
  return { ...report, seconds: report.seconds[0] };
}
