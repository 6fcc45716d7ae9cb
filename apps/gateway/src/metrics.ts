import {
  hasEnded,
  jobKindSchema,
  type QueueDepth,
  statusSchema,
  type WorkerInfo,
} from "@modelbuilder/contracts";
import { TIME_BUCKETS } from "@modelbuilder/store";

interface Readings {
  counters: Map<string, number>;
  queuedJobs: number;
  workers: WorkerInfo[];
  /** Null while Redis is away. */
  depths: QueueDepth[] | null;
}

/** What follows a family's name, and the value. No label holds a user's text, so none needs escaping. */
type Sample = [suffix: string, value: number];

/** Prometheus's text format. Its client libraries cannot take histograms that were counted elsewhere. */
export function renderMetrics({ counters, queuedJobs, workers, depths }: Readings): string {
  const count = (name: string): number => counters.get(name) ?? 0;
  const kinds = jobKindSchema.options;
  const ended = kinds.flatMap((kind) =>
    statusSchema.options
      .filter(hasEnded)
      .map((status): Sample => [`{kind="${kind}",status="${status}"}`, count(`ended:${kind}:${status}`)]),
  );
  const entries = (depths ?? []).flatMap(({ name, ...states }) =>
    Object.entries(states).map(([state, value]): Sample => [`{queue="${name}",state="${state}"}`, value]),
  );
  const histogram = (name: string): Sample[] =>
    kinds.flatMap((kind): Sample[] => [
      ...TIME_BUCKETS.map(
        (bound): Sample => [`_bucket{kind="${kind}",le="${bound}"}`, count(`${name}:${kind}:${bound}`)],
      ),
      [`_bucket{kind="${kind}",le="+Inf"}`, count(`${name}:${kind}:count`)],
      [`_sum{kind="${kind}"}`, count(`${name}:${kind}:sum`)],
      [`_count{kind="${kind}"}`, count(`${name}:${kind}:count`)],
    ]);
  const tasks = workers.reduce((sum, worker) => sum + worker.tasks.length, 0);

  return [
    family("redis_up", "gauge", "Whether Redis answers.", Number(depths !== null)),
    family("queue_depth", "gauge", "Entries on each queue.", entries),
    family("jobs_queued", "gauge", "Jobs that no worker has started.", queuedJobs),
    family("jobs_total", "counter", "Jobs that have ended.", ended),
    family("candidates_failed_total", "counter", "Candidates that failed.", count("candidates_failed")),
    family("job_wait_seconds", "histogram", "Time from submission to start.", histogram("wait")),
    family("job_run_seconds", "histogram", "Time from start to end.", histogram("run")),
    family("engine_restarts_total", "counter", "Engines that were replaced.", count("engine_restarts")),
    family("workers", "gauge", "Workers that are alive.", workers.length),
    family("worker_tasks", "gauge", "Stages that workers are running.", tasks),
  ].join("");
}

function family(shortName: string, type: string, help: string, samples: Sample[] | number): string {
  const name = `modelbuilder_${shortName}`;
  const all: Sample[] = typeof samples === "number" ? [["", samples]] : samples;
  const lines = all.map(([suffix, value]) => `${name}${suffix} ${value}\n`);
  return `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${lines.join("")}`;
}
