import {
  type LeaderboardFilter,
  type Leaderboard as LeaderboardPage,
  lowerIsBetter,
  METRIC_NAMES,
  type MetricName,
  type Metrics,
  type PageQuery,
  type Task,
  taskOfMetric,
  UserError,
  type Warning,
} from "@modelbuilder/contracts";
import { type Collections, unlessDuplicate } from "./collections.ts";
import { findPage } from "./paging.ts";
import { FORMAT, type LeaderboardRecord, type VersionRecord } from "./records.ts";

const NOT_COMPARABLE: Warning = {
  code: "different_evaluation_data",
  message:
    "These candidates were not all scored on the same rows, so their order may mislead. Compare only " +
    "those with the same evaluation fingerprint, or score them all on one evaluation dataset.",
};
const REGRESSIONS_LEFT_OUT: Warning = {
  code: "other_task_left_out",
  message:
    "Regressions are left out, as their scores do not compare with these. Set task to regression to rank them.",
};

/** One record for each trained candidate of each version, so that an index can rank across builds. */
export class Leaderboard {
  constructor(private readonly collections: Collections) {}

  async add(version: VersionRecord): Promise<void> {
    const records = version.candidates
      .filter((candidate) => candidate.status === "succeeded")
      .map(
        (candidate, position): LeaderboardRecord => ({
          // Ties keep the order of the builds, and within one its ranking.
          _id: `${version._id}-${String(position).padStart(3, "0")}`,
          format: FORMAT,
          model: version.name,
          version: version.version,
          candidate: candidate.id,
          classifier: candidate.classifier,
          params: candidate.params,
          metric: version.metric,
          metrics: candidate.metrics,
          metrics_std: candidate.metrics_std,
          positive_class: version.positive_class,
          rank: signed(candidate.metrics),
          fit_seconds: candidate.fit_seconds,
          job_id: version.job_id,
          created_at: version.created_at.toISOString(),
          project: version.project,
          experiment: version.experiment,
          tags: version.tags,
          evaluation: version.evaluation,
          warning_codes: [...new Set(version.warnings.map((warning) => warning.code))],
        }),
      );
    await unlessDuplicate(this.collections.leaderboard.insertMany(records, { ordered: false }));
  }

  async remove(jobId: string): Promise<void> {
    await this.collections.leaderboard.deleteMany({ job_id: jobId });
  }

  async list(by: LeaderboardFilter, page: PageQuery): Promise<LeaderboardPage> {
    const { leaderboard } = this.collections;
    const matching = { project: by.project, experiment: by.experiment, model: by.model, tags: by.tag };
    const { task, metric, others } = chooseRanking(by, await leaderboard.distinct("metric", matching));
    const filter = { ...matching, metric: others.length > 0 ? { $nin: others } : undefined };
    const [{ items, total }, lowest, highest] = await Promise.all([
      findPage(leaderboard, filter, page, { sort: { [`rank.${metric}`]: -1, _id: 1 } }),
      ...([1, -1] as const).map((direction) =>
        leaderboard.findOne(
          { ...filter, "evaluation.fingerprint": { $type: "string" } },
          { sort: { "evaluation.fingerprint": direction } },
        ),
      ),
    ]);
    const comparable = lowest?.evaluation?.fingerprint === highest?.evaluation?.fingerprint;
    const isNarrowed = others.length > 0 && !by.task && !by.metric;
    return {
      items: items.map(({ _id, format, rank, metric: _, ...row }) => row),
      total,
      task,
      metric,
      comparable,
      warnings: [...(comparable ? [] : [NOT_COMPARABLE]), ...(isNarrowed ? [REGRESSIONS_LEFT_OUT] : [])],
    };
  }
}

/** `found` are the metrics that the matching builds ranked by, and `others` those of them that tell of the other task. */
function chooseRanking(
  by: LeaderboardFilter,
  found: MetricName[],
): { task: Task; metric: MetricName; others: MetricName[] } {
  const areNumbers = found.length > 0 && found.every((metric) => taskOfMetric(metric) === "regression");
  const task = by.task ?? taskOfMetric(by.metric ?? (areNumbers ? "rmse" : "f1"));
  if (by.metric && taskOfMetric(by.metric) !== task) {
    throw new UserError(
      "conflicting_fields",
      `${by.metric} is no metric for a ${task}. Leave out one of the two.`,
    );
  }
  const own = found.filter((metric) => taskOfMetric(metric) === task);
  // Every scored candidate has one of these two, so it serves where the builds ranked by different metrics.
  const common = task === "regression" ? "rmse" : "f1";
  const metric = by.metric ?? ((own.length === 1 && own[0]) || common);
  return { task, metric, others: found.filter((other) => !own.includes(other)) };
}

function signed(metrics: Metrics | null): Metrics {
  const rank: Metrics = {};
  for (const name of METRIC_NAMES) {
    const value = metrics?.[name];
    if (value !== undefined) rank[name] = lowerIsBetter(name) ? -value : value;
  }
  return rank;
}
