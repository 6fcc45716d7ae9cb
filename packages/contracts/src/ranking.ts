import { type Candidate, ENSEMBLE, type SearchEnd } from "./jobs.ts";
import { compareScores, type MetricName } from "./scores.ts";

/** Why a search ended, as the end of a sentence. */
export const SEARCH_ENDS: Record<SearchEnd, string> = {
  time: "its time was up",
  candidates: "it reached its limit",
  converged: "more would not have helped",
  finish: "it was asked to finish",
};

/** Shown beside a search's ranking, where a single candidate may have a better score than the first. */
export const WHY_ENSEMBLE_LEADS =
  "The ensemble stands first because it was scored on rows that did not choose its members; the best of many single scores is flattered by luck.";

/** What stands for a search's many candidates: the ensemble and the best of each classifier, in their given order. */
export function leadingCandidates(candidates: Candidate[], metric: MetricName): Candidate[] {
  const leaders = new Map<string, Candidate>();
  for (const candidate of candidates) {
    if (candidate.status !== "succeeded" && candidate.id !== ENSEMBLE) continue;
    const leader = leaders.get(candidate.classifier);
    if (!leader || compareScores(metric, candidate.metrics, leader.metrics) < 0)
      leaders.set(candidate.classifier, candidate);
  }
  return candidates.filter((candidate) => leaders.get(candidate.classifier) === candidate);
}
