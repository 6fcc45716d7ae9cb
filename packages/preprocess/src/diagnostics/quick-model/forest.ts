import type { Input, Target } from "./inputs.ts";
import { permutation, type Random } from "./random.ts";

/** The rows that one tree learns from, and those that it predicts. */
export interface Fold {
  learn: Int32Array;
  held: Int32Array;
}

const SMALLEST_SPLIT = 4;
const DEEPEST = 30;
const CUTS_TRIED = { fewest: 4, most: 10 };
/** The mean label of a category starts from this many rows' worth of the overall mean. */
const PRIOR_ROWS = 2;
/** With more categories than this, a row's own label would show in its category's mean. */
const FEW_CATEGORIES = 12;

/**
 * Extremely randomized trees, which learn rows by heart as readily as a build's forests and boosted trees do.
 * No tree is kept: the held rows go down each tree while it grows.
 */
export class Forest {
  /** For each row and output, the sum of the trees' predictions. */
  readonly sums: Float64Array;
  /** How many trees have predicted each row. */
  readonly votes: Int32Array;
  /** How much of the squared error each input's cuts have removed. */
  readonly gains: Float64Array;
  private readonly inputs: Input[];
  private readonly target: Target;
  private readonly random: Random;
  private readonly columns: Float64Array[];
  private readonly totals: Float64Array;
  private readonly below: Float64Array;
  private readonly tries: number;

  constructor(inputs: Input[], target: Target, random: Random) {
    const rows = target.value.length;
    this.inputs = inputs;
    this.target = target;
    this.random = random;
    this.sums = new Float64Array(rows * target.outputs);
    this.votes = new Int32Array(rows);
    this.gains = new Float64Array(inputs.length);
    this.columns = inputs.map(({ values }) => values.slice());
    this.totals = new Float64Array(target.outputs);
    this.below = new Float64Array(target.outputs);
    this.tries = Math.min(CUTS_TRIED.most, Math.max(CUTS_TRIED.fewest, inputs.length));
  }

  /** The held rows meet the `frozen` input at its largest value, as rows from the future would. */
  addTree({ learn, held }: Fold, frozen = -1): void {
    this.inputs.forEach((input, at) => {
      const column = this.columns[at] as Float64Array;
      if (input.categories > 0) this.encode(input, learn, column);
      if (at !== frozen) return;
      column.set(input.values);
      for (const row of held) column[row] = Number.MAX_VALUE;
    });
    this.grow(learn.slice(), 0, learn.length, held.slice(), 0, held.length, 0);
  }

  /**
   * Takes out of a fold's predictions how far its labels lie from those of all rows. A fold that lacks a few large
   * lots of one class would otherwise rank their rows low, and score worse than chance.
   */
  centre({ learn, held }: Fold): void {
    const { outputs, output, value } = this.target;
    if (learn.length === 0) return;
    const shift = new Float64Array(outputs);
    for (let row = 0; row < value.length; row++)
      (shift[output[row] as number] as number) += (value[row] as number) / value.length;
    for (const row of learn)
      (shift[output[row] as number] as number) -= (value[row] as number) / learn.length;
    for (const row of held) {
      for (let at = 0; at < outputs; at++) (this.sums[row * outputs + at] as number) += shift[at] as number;
    }
  }

  /** Target encoding. Among many categories, a row that is learnt from sees only the rows drawn before it. */
  private encode({ values: codes, categories }: Input, learn: Int32Array, column: Float64Array): void {
    const { outputs, output, value } = this.target;
    const wanted = Math.floor(this.random() * outputs);
    const label = (row: number): number => (output[row] === wanted ? (value[row] as number) : 0);
    let prior = 0;
    for (let at = 0; at < learn.length; at++) prior += label(learn[at] as number) / learn.length;
    const sums = new Float64Array(categories);
    const counts = new Float64Array(categories).fill(PRIOR_ROWS);
    const order = categories > FEW_CATEGORIES ? permutation(learn.length, this.random) : null;
    const earlier = new Float64Array(order ? learn.length : 0);
    for (let step = 0; step < learn.length; step++) {
      const at = order ? (order[step] as number) : step;
      const code = codes[learn[at] as number] as number;
      if (order) earlier[at] = (sums[code] as number) / (counts[code] as number);
      (sums[code] as number) += label(learn[at] as number) - prior;
      (counts[code] as number)++;
    }
    for (let row = 0; row < codes.length; row++) {
      const code = codes[row] as number;
      column[row] = (sums[code] as number) / (counts[code] as number);
    }
    for (let at = 0; at < earlier.length; at++) column[learn[at] as number] = earlier[at] as number;
  }

  private grow(
    learn: Int32Array,
    from: number,
    to: number,
    held: Int32Array,
    first: number,
    last: number,
    depth: number,
  ): void {
    if (first === last || from === to) return;
    const { totals, columns, random } = this;
    const { outputs, output, value } = this.target;
    const count = to - from;
    let squares = 0;
    for (let at = 0; at < outputs; at++) totals[at] = 0;
    for (let at = from; at < to; at++) {
      const row = learn[at] as number;
      (totals[output[row] as number] as number) += value[row] as number;
      squares += (value[row] as number) ** 2;
    }
    let explained = 0;
    for (let at = 0; at < outputs; at++) explained += (totals[at] as number) ** 2 / count;

    let bestInput = -1;
    let bestCut = 0;
    let best = explained + 1e-12;
    const isOpen =
      count >= SMALLEST_SPLIT && depth < DEEPEST && squares - explained > 1e-9 && columns.length > 0;
    for (let attempt = 0; isOpen && attempt < this.tries * (bestInput < 0 ? 2 : 1); attempt++) {
      const input = Math.floor(random() * columns.length);
      const column = columns[input] as Float64Array;
      const one = column[learn[from + Math.floor(random() * count)] as number] as number;
      const other = column[learn[from + Math.floor(random() * count)] as number] as number;
      const cut = one === other ? one : one + random() * (other - one);
      const found = this.explainedBy(column, cut, learn, from, to);
      if (found <= best) continue;
      best = found;
      bestInput = input;
      bestCut = cut;
    }
    if (bestInput < 0) {
      this.vote(held, first, last, count);
      return;
    }
    (this.gains[bestInput] as number) += best - explained;
    const column = columns[bestInput] as Float64Array;
    const middle = partition(learn, from, to, column, bestCut);
    const between = partition(held, first, last, column, bestCut);
    this.grow(learn, from, middle, held, first, between, depth + 1);
    this.grow(learn, middle, to, held, between, last, depth + 1);
  }

  /** The sum of squares that the means on the two sides of a cut account for. */
  private explainedBy(
    column: Float64Array,
    cut: number,
    learn: Int32Array,
    from: number,
    to: number,
  ): number {
    const { totals, below } = this;
    const { outputs, output, value } = this.target;
    for (let at = 0; at < outputs; at++) below[at] = 0;
    let count = 0;
    for (let at = from; at < to; at++) {
      const row = learn[at] as number;
      // Arithmetic in place of a branch, which the processor would guess wrong half the time.
      const isBelow = +((column[row] as number) <= cut);
      (below[output[row] as number] as number) += isBelow * (value[row] as number);
      count += isBelow;
    }
    if (count === 0 || count === to - from) return 0;
    let explained = 0;
    for (let at = 0; at < outputs; at++) {
      const sum = below[at] as number;
      explained += sum ** 2 / count + ((totals[at] as number) - sum) ** 2 / (to - from - count);
    }
    return explained;
  }

  private vote(held: Int32Array, first: number, last: number, count: number): void {
    const { sums, votes, totals } = this;
    for (let at = first; at < last; at++) {
      const row = held[at] as number;
      (votes[row] as number)++;
      for (let output = 0; output < totals.length; output++) {
        (sums[row * totals.length + output] as number) += (totals[output] as number) / count;
      }
    }
  }
}

/** Moves the rows at or below the cut to the front, and gives the place of the first other one. */
function partition(rows: Int32Array, from: number, to: number, column: Float64Array, cut: number): number {
  let middle = from;
  for (let at = from; at < to; at++) {
    const row = rows[at] as number;
    rows[at] = rows[middle] as number;
    rows[middle] = row;
    middle += +((column[row] as number) <= cut);
  }
  return middle;
}
