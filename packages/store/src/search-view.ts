import { compareScores, ENSEMBLE, hasEnded, type Search } from "@modelbuilder/contracts";
import type { CandidateSummary, JobRecord, SearchRecord } from "./records.ts";

export function viewSearch(
  job: JobRecord,
  { seconds, candidates, spent_seconds, ended_by }: SearchRecord,
): Search {
  return { seconds, candidates, spent_seconds: rounded(spent_seconds), ended_by, history: historyOf(job) };
}

/** The share of its budget that a search has used, by whichever limit is nearer. */
export function budgetUsed(
  job: JobRecord,
  { seconds, candidates, spent_seconds, ended_by }: SearchRecord,
): number {
  if (ended_by) return 1;
  const ended = job.candidates.filter(({ status }) => hasEnded(status)).length;
  return Math.min(1, Math.max(seconds ? spent_seconds / seconds : 0, candidates ? ended / candidates : 0));
}

/** Each candidate that beat all before it. The ensemble ends the list even with a lower score, as it is the result. */
function historyOf({ candidates, metric }: JobRecord): Search["history"] {
  if (!metric) return [];
  const history: Search["history"] = [];
  const secondsOf = (candidate: CandidateSummary): number => candidate.ended_seconds ?? 0;
  let best: CandidateSummary | undefined;
  for (const candidate of candidates.toSorted((a, b) => secondsOf(a) - secondsOf(b))) {
    const score = candidate.metrics?.[metric];
    if (score === undefined) continue;
    if (best && candidate.id !== ENSEMBLE && compareScores(metric, candidate.metrics, best.metrics) >= 0)
      continue;
    best = candidate;
    history.push({ seconds: rounded(secondsOf(candidate)), candidate: candidate.id, score });
  }
  return history;
}

function rounded(seconds: number): number {
  return Math.round(seconds * 1000) / 1000;
}
