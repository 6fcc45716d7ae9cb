import type { Features } from "@modelbuilder/contracts";
import { sum } from "../metrics/confusion.ts";
import type { Earlier } from "./cost.ts";
import { lossFor, type SearchState, type Tried } from "./state.ts";

/** A classifier whose best loss lies this far above the best of all gets about a third as much of the time. */
const REGRET = 0.04;
const LEAST_PROMISE = { finished: 0.04, cutShort: 0.12 };
/** A gain of less than this share of the loss is taken for noise. */
const LEAST_GAIN = 0.002;
const FEWEST_WITHOUT_GAIN = 40;
const SOLVED = 0.002;
const MOST_FAILURES = 3;

export interface Scored extends Earlier {
  loss: number;
}

function lossOfKnowingNothing({ training_counts: counts, label_summary }: Features): number {
  const shares = counts.filter((count) => count > 0).map((count) => count / sum(counts));
  return label_summary?.std ?? -sum(shares.map((share) => share * Math.log(share)));
}

/** What the results so far say. */
export class Standing {
  /** The search's own candidates that succeeded, the best first. */
  readonly ranked: Scored[];
  private readonly inOrder: Scored[];
  private readonly baseline: number;

  constructor(
    state: SearchState,
    private readonly seen: Tried[],
  ) {
    const name = lossFor(state);
    this.inOrder = seen.flatMap(({ classifier, params, search, trial, metrics }) => {
      const loss = metrics?.[name];
      return search && trial && loss !== undefined ? [{ classifier, params, search, trial, loss }] : [];
    });
    this.ranked = this.inOrder.toSorted((a, b) => a.loss - b.loss);
    this.baseline = lossOfKnowingNothing(state.features);
  }

  /** From 1 for a classifier that leads or is untried, down to nearly 0 for one that is far behind. */
  promise(classifier: string): number {
    const own = this.ranked.find((each) => each.classifier === classifier);
    const best = this.ranked[0]?.loss;
    if (!own || best === undefined) return 1;
    // Where the problem is nearly solved, losses differ by large factors that mean little.
    const regret = (own.loss - best) / (best + 0.1 * this.baseline || 1);
    // One that was cut short has not shown what it can do.
    const least = own.trial.cut_short ? LEAST_PROMISE.cutShort : LEAST_PROMISE.finished;
    return least + (1 - least) / (1 + 2 * (regret / REGRET) ** 2);
  }

  /** Whether another candidate of this classifier would fail as well. */
  isClosed(classifier: string): boolean {
    const errors = this.seen.flatMap(
      (each) => (each.classifier === classifier && each.search && each.error) || [],
    );
    return (
      errors.length >= MOST_FAILURES ||
      errors.some(({ code }) => code === "library_unavailable" || code === "table_too_large")
    );
  }

  get ranOutOfMemory(): boolean {
    return this.seen.some(
      ({ error }) => error?.code === "table_too_large" || error?.code === "out_of_memory",
    );
  }

  /** Whether more candidates will not help: the label is all but known, or many in a row have gained nothing. */
  get hasConverged(): boolean {
    let [best, lastGain] = [Number.POSITIVE_INFINITY, 0];
    for (const [position, { loss }] of this.inOrder.entries()) {
      if (loss < best * (1 - LEAST_GAIN)) [best, lastGain] = [loss, position];
    }
    return best <= SOLVED * this.baseline || this.inOrder.length - lastGain > FEWEST_WITHOUT_GAIN;
  }
}
