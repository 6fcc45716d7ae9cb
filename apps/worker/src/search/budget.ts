import type { Warning } from "@modelbuilder/contracts";
import type { CandidateRecord, SearchRecord } from "@modelbuilder/store";

/** The aggregate stage's times, measured on two cores. The test rows are done once, and the rest for each dataset. */
const FIXED_SECONDS = 0.15;
const TEST_ROWS = { profilePerCell: 0.15e-6, encodingPerCell: 0.5e-6 };
const DATASET = { each: 0.02, perRow: 0.5e-6 };
const COLLECTION = { each: 0.03, perRow: 8e-6, perCell: 0.1e-6 };

const SLACK_SHARE = 0.1;
const SLACK_SECONDS = 2;

export type TableSize = Record<"rows" | "columns", number>;

/** An estimate of what it takes to publish so many datasets of predictions for a test table. */
export function closingSeconds(test: TableSize | null, datasets: number, hasCollections: boolean): number {
  if (!test) return FIXED_SECONDS;
  const cells = test.rows * test.columns;
  const profiles = cells * TEST_ROWS.profilePerCell + datasets * (DATASET.each + test.rows * DATASET.perRow);
  const collection = COLLECTION.each + test.rows * COLLECTION.perRow + cells * COLLECTION.perCell;
  const collections = hasCollections ? cells * TEST_ROWS.encodingPerCell + datasets * collection : 0;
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
