/** Keeps the equations solvable where columns repeat one another, or part the classes without a fault. */
export const RIDGE = 1e-7;
const NEWTON_STEPS = 10;

export function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let at = 0; at < a.length; at++) sum += (a[at] as number) * (b[at] as number);
  return sum;
}

/** With mean 0 and length 1, so that the dot product of two is their correlation. A missing value gets the mean. */
export function standardized(values: Float64Array): Float64Array {
  let [unit, count, sum] = [Number.MIN_VALUE, 0, 0];
  for (const value of values) if (Number.isFinite(value)) unit = Math.max(unit, Math.abs(value));
  // In units of the largest value, no square overflows.
  const scaled = new Float64Array(values.length);
  for (let at = 0; at < values.length; at++) {
    scaled[at] = (values[at] as number) / unit;
    if (!Number.isFinite(scaled[at])) continue;
    sum += scaled[at] as number;
    count++;
  }
  for (let at = 0; at < values.length; at++) {
    scaled[at] = Number.isFinite(scaled[at]) ? (scaled[at] as number) - sum / count : 0;
  }
  const length = Math.sqrt(dot(scaled, scaled)) || 1;
  for (let at = 0; at < values.length; at++) (scaled[at] as number) /= length;
  return scaled;
}

/** Takes from `values` what lies along a direction of length 1. */
function removeAlong(values: Float64Array, direction: Float64Array): void {
  const along = dot(values, direction);
  for (let at = 0; at < values.length; at++) (values[at] as number) -= along * (direction[at] as number);
}

/** Forward selection for least squares: the column that each step adds, and the R² reached with it. */
export function forwardSelection(
  columns: Float64Array[],
  labels: Float64Array,
  most: number,
): { column: number; r2: number }[] {
  const rests = columns.map(standardized);
  const residuals = standardized(labels);
  const steps: { column: number; r2: number }[] = [];
  while (steps.length < most) {
    const gains = rests.map((rest) =>
      dot(rest, rest) > 1e-12 ? dot(rest, residuals) ** 2 / dot(rest, rest) : 0,
    );
    const column = gains.indexOf(Math.max(...gains));
    if (!((gains[column] as number) > 0)) break;
    const direction = standardized(rests[column] as Float64Array);
    for (const values of [residuals, ...rests]) removeAlong(values, direction);
    steps.push({ column, r2: 1 - dot(residuals, residuals) });
  }
  return steps;
}

/** Gauss-Jordan elimination of a positive definite system, whose rows end in the right-hand side. */
function solve(system: number[][]): number[] {
  system.forEach((pivot, at) => {
    for (const row of system) {
      const factor = row === pivot ? 0 : (row[at] as number) / (pivot[at] as number);
      for (let place = at; place < row.length; place++)
        (row[place] as number) -= factor * (pivot[place] as number);
    }
  });
  return system.map((row, at) => (row.at(-1) as number) / (row[at] as number));
}

/** Every row's log-odds by a logistic regression that learns only from the rows where `learns` is 1. */
export function logOdds(
  columns: Float64Array[],
  labels: Float64Array,
  learns: Float64Array,
  steps = NEWTON_STEPS,
): Float64Array {
  const design = [labels.map(() => labels.length ** -0.5), ...columns.map(standardized)];
  const margins = new Float64Array(labels.length);
  const [errors, weights, weighted] = [margins.slice(), margins.slice(), margins.slice()];
  for (let step = 0; step < steps; step++) {
    for (let row = 0; row < labels.length; row++) {
      const chance = 1 / (1 + Math.exp(-(margins[row] as number)));
      errors[row] = (learns[row] as number) * ((labels[row] as number) - chance);
      weights[row] = (learns[row] as number) * chance * (1 - chance);
    }
    const system = design.map((column, at) => {
      for (let row = 0; row < labels.length; row++)
        weighted[row] = (column[row] as number) * (weights[row] as number);
      return [
        ...design.map((other, place) => dot(weighted, other) + (place === at ? RIDGE : 0)),
        dot(column, errors),
      ];
    });
    solve(system).forEach((change, at) => {
      const column = design[at] as Float64Array;
      for (let row = 0; row < labels.length; row++)
        (margins[row] as number) += change * (column[row] as number);
    });
  }
  return margins;
}
