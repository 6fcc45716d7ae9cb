import {
  type LeaderboardFilter,
  type Leaderboard as LeaderboardPage,
  lowerIsBetter,
  METRIC_NAMES,
  type Metrics,
  type PageQuery,
} from "@modelbuilder/contracts";
import { type Collections, unlessDuplicate } from "./collections.ts";
import { findPage } from "./paging.ts";
import { FORMAT, type LeaderboardRecord, type VersionRecord } from "./records.ts";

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
    const filter = { project: by.project, experiment: by.experiment, model: by.model, tags: by.tag };
    const ownMetrics = by.metric ? [by.metric] : await leaderboard.distinct("metric", filter);
    // Every scored candidate has an f1, so it serves where the builds ranked by different metrics.
    const metric = (ownMetrics.length === 1 && ownMetrics[0]) || "f1";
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
    const warning = {
      code: "different_evaluation_data" as const,
      message:
        "These candidates were not all scored on the same rows, so their order may mislead. Compare only " +
        "those with the same evaluation fingerprint, or score them all on one evaluation dataset.",
    };
    return {
      items: items.map(({ _id, format, rank, metric: _, ...row }) => row),
      total,
      metric,
      comparable,
      warnings: comparable ? [] : [warning],
    };
  }
}

function signed(metrics: Metrics | null): Metrics {
  const rank: Metrics = {};
  for (const name of METRIC_NAMES) {
    const value = metrics?.[name];
    if (value !== undefined) rank[name] = lowerIsBetter(name) ? -value : value;
  }
  return rank;
}
