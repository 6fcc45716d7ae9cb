import { setImmediate } from "node:timers/promises";
import { agreeing, codesOf, joined, type Lots, lotsOf } from "../lots.ts";
import { COPIES, columnNamed, indices, type Key, type Sample } from "../sample.ts";
import { dealer } from "./folds.ts";
import { Forest } from "./forest.ts";
import { type Input, inputsOf, type Target, targetOf } from "./inputs.ts";
import { seeded } from "./random.ts";
import type { Predictions } from "./score.ts";

/** A way to part the rows that learn from those that are scored. */
export interface Split {
  /** Rows that agree in any of these are never on both sides. */
  together: Key[];
  /** The column by which earlier rows learn and later ones are scored. */
  time: string | null;
}

export interface Outcome {
  predictions: Predictions;
  /** The names of the used columns, the one that the trees gained most from first. */
  leading: string[];
  /** The share of the gain that each of those has. */
  shares: number[];
}

interface Variation {
  /** The only columns to learn from. */
  columns?: string[];
  /** A time that the scored rows meet at its latest value. */
  frozen?: string;
  /** A time that is not learnt from, though its month and weekday are. */
  hidden?: string;
  /** The share of the usual number of trees. */
  effort?: number;
  /** Inputs beside the sample's own. */
  extra?: Input[];
  /** Lots in place of the split's own, each of which goes whole to the one that has its first row. */
  lots?: Lots;
}

/** Each round grows three trees. A small sample is noisier and cheaper, so it gets more. */
const ROUNDS = { fewest: 6, most: 16, rowsInAll: 12_000 };
const GLANCE = 1 / 3;

/** A quick model of one sample, to be scored under any split. */
export class Trial {
  readonly sample: Sample;
  readonly target: Target;
  private readonly outcomes = new Map<string, Promise<Outcome>>();
  private readonly lots = new Map<Key, Lots>();
  private prepared: Input[] | undefined;

  constructor(sample: Sample, classCount: number) {
    this.sample = sample;
    this.target = targetOf(sample.labels, classCount);
  }

  get inputs(): Input[] {
    this.prepared ??= inputsOf(this.sample.used, this.target);
    return this.prepared;
  }

  lotsBy(key: Key): Lots {
    const { used, labels } = this.sample;
    const lots =
      this.lots.get(key) ??
      (key === COPIES
        ? agreeing(codesOf([labels, ...used.map(({ values }) => values)]), labels.length)
        : lotsOf(columnNamed(this.sample, key)?.values ?? indices(labels.length)));
    this.lots.set(key, lots);
    return lots;
  }

  lotsUnder({ together }: Split): Lots {
    return joined(
      together.map((key) => this.lotsBy(key)),
      this.sample.labels.length,
    );
  }

  /** Out-of-fold predictions under the split. */
  run(split: Split, variation?: Variation): Promise<Outcome> {
    if (variation) return this.fit(split, variation);
    const name = JSON.stringify(split);
    const outcome = this.outcomes.get(name) ?? this.fit(split, {});
    this.outcomes.set(name, outcome);
    return outcome;
  }

  /** The same from fewer trees, unless it is known already. It will do for a score, but not for a gap between two. */
  glance(split: Split): Promise<Outcome> {
    return this.outcomes.get(JSON.stringify(split)) ?? this.fit(split, { effort: GLANCE });
  }

  private async fit(
    split: Split,
    { columns, frozen, hidden, extra = [], effort = 1, lots: coarse }: Variation,
  ): Promise<Outcome> {
    const { sample, target } = this;
    const own = this.lotsUnder(split);
    const firsts: number[] = [];
    for (const [row, lot] of own.of.entries()) firsts[lot] ??= coarse?.of[row] ?? lot;
    const lots = coarse ? lotsOf(own.of.map((lot) => firsts[lot] as number)) : own;
    const inputs = [...this.inputs, ...extra].filter(
      ({ column }) => (columns?.includes(column.name) ?? true) && (column.name !== hidden || column.aspect),
    );
    const times = split.time === null ? undefined : columnNamed(sample, split.time)?.values;
    const deal = dealer(sample.labels, lots, times ? Float64Array.from(times, Number) : null, seeded(1));
    const forest = new Forest(inputs, target, seeded(2));
    const still = inputs.findIndex(({ column }) => column.name === frozen && !column.aspect);
    const rounds = Math.min(ROUNDS.most, Math.max(ROUNDS.fewest, ROUNDS.rowsInAll / sample.labels.length));
    for (let round = 0; round < rounds * effort; round++) {
      for (const fold of deal()) {
        forest.addTree(fold, still);
        if (!times) forest.centre(fold);
      }
      // The worker's heartbeats share this event loop.
      await setImmediate();
    }
    const gains = new Map<string, number>();
    inputs.forEach(({ column: { name } }, at) => {
      gains.set(name, (gains.get(name) ?? 0) + (forest.gains[at] as number));
    });
    const ranked = [...gains].sort((a, b) => b[1] - a[1]);
    const total = forest.gains.reduce((sum, gain) => sum + gain, 0);
    return {
      predictions: forest.sums.map(
        (sum, at) => sum / (forest.votes[Math.floor(at / target.outputs)] as number),
      ),
      leading: ranked.map(([name]) => name),
      shares: ranked.map(([, gain]) => gain / total),
    };
  }
}
