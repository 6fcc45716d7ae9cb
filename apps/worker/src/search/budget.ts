import type { LocalTable, Warning } from "@modelbuilder/contracts";
import type { CandidateRecord, SearchRecord } from "@modelbuilder/store";

/** The best of each of five learners, and the ensemble. */
const DATASETS = 6;
const FIXED_SECONDS = 0.15;
const PROFILE = { secondsEach: 0.03, secondsPerRow: 1e-6, secondsPerCell: 0.15e-6 };
const COLLECTION = { secondsEach: 0.03, secondsPerRow: 8e-6, secondsPerCell: 0.1e-6 };
const ENCODING_SECONDS_PER_CELL = 0.5e-6;

const SLACK_SHARE = 0.1;
const SLACK_SECONDS = 2;

/** An estimate of the aggregate stage's time, from measurements on two cores. */
export function closingSeconds(test: LocalTable | null, hasCollections: boolean): number {
  if (!test) return FIXED_SECONDS;
  const cells = test.rows * test.columns.length;
  const profiles =
    DATASETS * (PROFILE.secondsEach + test.rows * PROFILE.secondsPerRow) + cells * PROFILE.secondsPerCell;
  const collection =
    COLLECTION.secondsEach + test.rows * COLLECTION.secondsPerRow + cells * COLLECTION.secondsPerCell;
  const collections = hasCollections ? DATASETS * collection + cells * ENCODING_SECONDS_PER_CELL : 0;
  return FIXED_SECONDS + profiles + collections;
}

export function slowStartWarnings({ seconds }: SearchRecord, trained: CandidateRecord[]): Warning[] {
  const first = Math.min(...trained.flatMap(({ ended_seconds }) => ended_seconds ?? []));
  if (seconds === null || first <= seconds) return [];
  const message = `The first model needed ${first.toFixed(1)} s, which is more than the search's budget of ${seconds} s. Give it more time for a better model.`;
  return [{ code: "search_overran", message }];
}

/** For a search that has published its result, unless its `warnings` explain the delay already. */
export function lateEndWarnings({ seconds, spent_seconds }: SearchRecord, warnings: Warning[]): Warning[] {
  if (seconds === null || warnings.some(({ code }) => code === "search_overran")) return [];
  if (spent_seconds <= seconds + Math.max(SLACK_SHARE * seconds, SLACK_SECONDS)) return [];
  const message = `The search took ${spent_seconds.toFixed(1)} s with a budget of ${seconds} s, as too little was left to combine its models and publish their predictions. Give it more time.`;
  return [{ code: "search_overran", message }];
}
