/** Medians and deviations are checked for groups of up to this many values. */
const MOST_VALUES = 1000;

/** What is kept of a column's numbers over some rows, to check a summary of them. */
export class Tally {
  count = 0;
  sum = 0;
  min = Infinity;
  max = -Infinity;
  values: number[] = [];

  add(value: number): void {
    this.sum += value;
    [this.min, this.max] = [Math.min(this.min, value), Math.max(this.max, value)];
    if (this.count++ < MOST_VALUES) this.values.push(value);
  }

  absorb({ count, sum, min, max, values }: Tally): void {
    [this.count, this.sum] = [this.count + count, this.sum + sum];
    [this.min, this.max] = [Math.min(this.min, min), Math.max(this.max, max)];
    if (this.count <= MOST_VALUES) this.values.push(...values);
  }
}

function median({ values }: Tally): number[] {
  const sorted = values.toSorted((a, b) => a - b);
  return [(Number(sorted[(sorted.length - 1) >> 1]) + Number(sorted[sorted.length >> 1])) / 2];
}

function deviations({ values, sum, count }: Tally): number[] {
  const squares = values.reduce((squares, value) => squares + (value - sum / count) ** 2, 0);
  return [Math.sqrt(squares / (count - 1)), Math.sqrt(squares / count)];
}

/** The words that label each kind of summary, and the values that its figures may have. */
export const STATISTICS: [words: string, expect: (tally: Tally) => number[]][] = [
  [
    "(?:sub)?tota(?:l[esi]?|ux|al)|(?:zwischen|gesamt)?summ[ea]|s[ou]ma?|somme|(?:ins)?gesamt|razem|celkem|toplam|all|overall|итого|всего|[合小总總][计計]|総計|[합소]계",
    ({ sum }) => [sum],
  ],
  [
    "average|avg|mean|mittelwert|durchschnitt|moyenne|m[eé]dia|promedio|gemiddelde|среднее|平均值?|평균",
    ({ sum, count }) => [sum / count],
  ],
  ["min(?:imum)?", ({ min }) => [min]],
  ["max(?:imum)?", ({ max }) => [max]],
  ["count|anzahl", ({ count }) => [count]],
  ["median[ae]?", median],
  ["sd|std|stdev|stddev|deviation", deviations],
];
