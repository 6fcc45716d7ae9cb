import type { CandidatePlan } from "@modelbuilder/contracts";
import type { Proposal, SearchState } from "./state.ts";
import { describeTable, type Table } from "./table.ts";
import { effectiveParams } from "./vary.ts";

/** Seconds from now. A learner wraps up by `soft`, and at `hard` it is abandoned if another has succeeded. */
export interface Allowance {
  soft: number | null;
  hard: number | null;
}

const FEWEST_SAMPLED = 20_000;
const RATES = { least: 0.02, most: 0.3 };
/** A fit that gets this share of the time that it could use is still worth having. */
const WORTH_STARTING = 0.4;
const SHORTEST_SECONDS = 0.25;

/** Scoring, assessing and storing a candidate after its learner has ended. */
function finishingSeconds({ features }: SearchState, table: Table): number {
  const values = (features.evaluation?.rows ?? 0) + table.scoredRows / table.fits;
  return 0.1 + values * Math.max(2, table.classes) * 0.6e-6;
}

function ensembleSeconds(state: SearchState, table: Table): number {
  const values = (state.features.evaluation?.rows ?? 0) * Math.max(4, table.classes);
  return 0.15 + finishingSeconds(state, table) + values * state.candidates.length * 0.08e-6;
}

/** The time in which a candidate that starts now must have ended. Null for a search without a budget. */
export function secondsLeft(state: SearchState, table: Table): number | null {
  const { limits, spentSeconds, closingSeconds } = state;
  return limits.seconds === null
    ? null
    : limits.seconds - spentSeconds - closingSeconds - ensembleSeconds(state, table);
}

export function secondsFor(state: SearchState, { search }: Pick<CandidatePlan, "search">): Allowance {
  const table = describeTable(state.features);
  const left = secondsLeft(state, table);
  if (left === null) return { soft: null, hard: null };
  const budget = state.limits.seconds as number;
  const soft = Math.min(0.97 * left - finishingSeconds(state, table), (search?.share ?? 1) * budget);
  // One that is a little late is worth waiting for, as the budget has a tenth or 2 s to spare.
  return { soft: Math.max(soft, SHORTEST_SECONDS), hard: left + Math.max(0.7, 0.035 * budget) };
}

/**
 * Changes a proposal to suit the time that it may take: boosting by its learning rate, and anything on a large
 * table by a sample. Null if it cannot be made worth starting.
 */
export function fitToTime(
  proposal: Proposal,
  table: Table,
  allowed: number,
  expected: (proposal: Proposal) => number,
): Proposal | null {
  let fitted = proposal;
  if (proposal.classifier === "lgbm" && expected(fitted) > allowed) {
    const rate = Number(effectiveParams(proposal, table).learning_rate);
    fitted = withRate(proposal, (rate * expected(proposal)) / allowed);
  }
  const isSampled = ["lgbm", "mlp", "linear", "extra_trees"].includes(proposal.classifier);
  for (let rows = table.rows / 2; isSampled && rows >= FEWEST_SAMPLED; rows /= 2) {
    if (expected(fitted) * WORTH_STARTING * 1.5 <= allowed) break;
    fitted = { ...fitted, search: { ...fitted.search, sample: Math.round(rows) } };
  }
  return allowed >= SHORTEST_SECONDS && expected(fitted) * WORTH_STARTING <= allowed ? fitted : null;
}

/** The patience follows the rate, so that boosting waits as long for a gain. */
export function withRate(proposal: Proposal, wanted: number): Proposal {
  const learning_rate = Number(Math.min(RATES.most, Math.max(RATES.least, wanted)).toPrecision(2));
  const early_stopping_rounds = Math.max(15, Math.round(1.5 / learning_rate));
  return { ...proposal, params: { ...proposal.params, learning_rate, early_stopping_rounds } };
}
