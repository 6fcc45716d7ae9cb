import { compareScores, ENSEMBLE, type MetricName, UserError, type Warning } from "@modelbuilder/contracts";
import type { CandidateRecord } from "@modelbuilder/store";
import { isTiedWith } from "@modelbuilder/training";

const MOST_NAMED = 8;

/**
 * Best first and the failed last. Ties, and candidates without the metric, keep the order of the request.
 * An ensemble leads whatever its score: the best of many single scores is flattered by having been picked.
 */
export function rank(candidates: CandidateRecord[], metric: MetricName): CandidateRecord[] {
  const failed = (candidate: CandidateRecord): number => Number(candidate.status !== "succeeded");
  const single = (candidate: CandidateRecord): number => Number(candidate.id !== ENSEMBLE);
  return candidates.toSorted(
    (a, b) => failed(a) - failed(b) || single(a) - single(b) || compareScores(metric, a.metrics, b.metrics),
  );
}

/** Compares each with the first. What that took is dropped, as a model version has no use for it. */
export function withTies(ranked: CandidateRecord[], metric: MetricName): CandidateRecord[] {
  return ranked.map((candidate) => {
    const { influence: _, ...kept } = candidate;
    return { ...kept, tied_with_best: isTiedWith(metric, ranked[0] as CandidateRecord, candidate) };
  });
}

/** What the candidates had to say, once each, and one `candidate_failed` for each cause. */
export function candidateWarnings(candidates: CandidateRecord[]): Warning[] {
  const own = new Map(
    candidates.flatMap(({ warnings }) => warnings).map((warning) => [warning.message, warning]),
  );
  return [
    ...own.values(),
    ...causes(candidates).map((message): Warning => ({ code: "candidate_failed", message })),
  ];
}

export function noneTrained(candidates: CandidateRecord[]): UserError {
  const found = causes(candidates);
  const only = found.length === 1 ? candidates[0]?.error : null;
  return only
    ? new UserError(only.code, only.message, { line: only.line })
    : new UserError(
        "all_candidates_failed",
        `No candidate could be trained. ${found.slice(0, MOST_NAMED).join(" ")}`,
      );
}

function causes(candidates: CandidateRecord[]): string[] {
  const idsByCause = new Map<string, string[]>();
  for (const { id, error } of candidates) {
    if (error) idsByCause.set(error.message, [...(idsByCause.get(error.message) ?? []), id]);
  }
  return [...idsByCause].map(([cause, ids]) => {
    const more = ids.length > MOST_NAMED ? ` and ${ids.length - MOST_NAMED} more` : "";
    return `${ids.slice(0, MOST_NAMED).join(", ")}${more} failed: ${cause}`;
  });
}
