/** The simplest classifiers of one column, which tell whether it gives the label away. */

export interface Example<Value> {
  value: Value;
  label: number;
  /** Each class weighs 1 in all, so that a rare one counts as much as a common one. */
  weight: number;
}

/** The class that it gives a value. `truth` only settles a value that lies between two classes' ranges. */
type Rule<Value> = (value: Value, truth: number) => number;
export type Learner<Value> = (examples: Example<Value>[]) => Rule<Value>;

const NO_CLASS = -1;
/** What one more range must gain, as a share of a class. It keeps ranges from learning single rows by heart. */
const RANGE_COST = 0.05;

function heaviest(examples: Example<unknown>[]): number {
  const weights = new Map<number, number>();
  let best = NO_CLASS;
  for (const { label, weight } of examples) {
    const total = (weights.get(label) ?? 0) + weight;
    weights.set(label, total);
    if (total > (weights.get(best) ?? 0)) best = label;
  }
  return best;
}

/** Gives each value its class. A value never seen gets the class of those that are not missing. */
export function learnValues<Value>(examples: Example<Value | null>[]): Rule<Value | null> {
  const groups = new Map<Value | null, Example<Value | null>[]>();
  for (const example of examples) {
    const group = groups.get(example.value);
    if (group) group.push(example);
    else groups.set(example.value, [example]);
  }
  const classes = new Map<Value | null, number>();
  const unseen = heaviest(examples.filter(({ value }) => value !== null));
  return (value) => {
    const group = groups.get(value);
    if (group && !classes.has(value)) classes.set(value, heaviest(group));
    return classes.get(value) ?? unseen;
  };
}

interface Range {
  label: number;
  from: number;
  to: number;
  /** Of this range and all before it. */
  gain: number;
  before: Range | null;
}

/** The best way to cut sorted numbers into ranges of one class each, by dynamic programming. */
function bestRanges(examples: Example<number>[]): Range[] {
  const bestEndingIn = new Map<number, Range>();
  let best: Range | null = null;
  let bestBelow: Range | null = null;
  let current = Number.NaN;
  for (const { value, label, weight } of examples) {
    // Equal values cannot be told apart, so a range may only follow one that ended below them.
    if (value !== current) [bestBelow, current] = [best, value];
    const open = bestEndingIn.get(label);
    const afresh: number = (bestBelow?.gain ?? 0) - RANGE_COST;
    const range: Range =
      open && open.gain >= afresh
        ? { label, from: open.from, to: value, gain: open.gain + weight, before: open.before }
        : { label, from: value, to: value, gain: afresh + weight, before: bestBelow };
    bestEndingIn.set(label, range);
    if (!best || range.gain > best.gain) best = range;
  }
  const ranges: Range[] = [];
  for (let range: Range | null = best; range; range = range.before) ranges.push(range);
  return ranges.reverse();
}

/** Gives each range of numbers its class, and missing ones theirs. The examples are in ascending order. */
export function learnRanges(examples: Example<number | null>[]): Rule<number | null> {
  const missing = heaviest(examples.filter(({ value }) => value === null));
  const ranges = bestRanges(examples.filter((example): example is Example<number> => example.value !== null));
  // Where each class has a range of its own, only the exact place of the borders is unknown. Rows that fall
  // on a border would otherwise hide a label that was cut from this very number.
  const isOrderly = new Set(ranges.map(({ label }) => label)).size === ranges.length;
  return (value, truth) => {
    if (value === null) return missing;
    const next = ranges.findIndex(({ to }) => value <= to);
    const [below, above] = next === -1 ? [ranges.at(-1), undefined] : [ranges[next - 1], ranges[next]];
    if (!below || !above || value >= above.from) return (above ?? below)?.label ?? NO_CLASS;
    if (isOrderly && (truth === below.label || truth === above.label)) return truth;
    return value - below.to <= above.from - value ? below.label : above.label;
  };
}
