import { createHash } from "node:crypto";
import type { BuildRequestInput, WarningCode } from "@modelbuilder/contracts";

export type Row = Record<string, number | string>;

/** A made-up table whose label is `y`. */
export interface Table {
  rows: Row[];
  fields?: Partial<BuildRequestInput>;
}

export interface LeakyTable extends Table {
  /** Rows as they would come in use: of new entities, of later times, or before the outcome is known. */
  fresh: Row[];
  /** The column that the warning must name. */
  culprit?: string;
}

export interface Leak {
  /** Any of these is the right warning. */
  codes: WarningCode[];
  strengths: number[];
  make(world: World, strength: number): LeakyTable;
}

export const FRESH_ROWS = 3000;

export const times = <T>(count: number, make: (index: number) => T): T[] =>
  Array.from({ length: count }, (_, index) => make(index));

export const rounded = (value: number): number => Number(value.toFixed(3));

export const dayAt = (day: number): string => new Date(Date.UTC(2015, 0, 1 + day)).toISOString().slice(0, 10);

/** The chance behind one table, and what all kinds share: a size, and some columns with a true bearing on the label. */
export class World {
  readonly size: number;
  private readonly weights: number[];
  private readonly offset: number;
  private state: number;

  constructor(seed: string, size?: number) {
    this.state = (createHash("sha256").update(seed).digest().readUInt32LE() % 2_147_483_646) + 1;
    this.size = size ?? this.pick([400, 800, 1500, 3000, 8000]);
    const [count, signal] = [this.pick([3, 5, 9]), this.pick([0, 0.7, 1.4])];
    this.weights = times(count, () => (signal * this.normal()) / Math.sqrt(count));
    this.offset = this.pick([0, 0, -1.2]);
  }

  /** By Lehmer's generator. */
  uniform(): number {
    this.state = (this.state * 48_271) % 2_147_483_647;
    return this.state / 2_147_483_647;
  }

  normal(): number {
    return Math.sqrt(-2 * Math.log(this.uniform())) * Math.cos(2 * Math.PI * this.uniform());
  }

  below(count: number): number {
    return Math.floor(this.uniform() * count);
  }

  pick<T>(items: T[]): T {
    return items[this.below(items.length)] as T;
  }

  shuffled<T>(items: T[]): T[] {
    return items
      .map((item) => ({ item, key: this.uniform() }))
      .sort((a, b) => a.key - b.key)
      .map(({ item }) => item);
  }

  /** Values of variance 1 that keep about a third of their likeness over `memory` steps. */
  wander(count: number, memory: number, start = this.normal()): number[] {
    const kept = Math.exp(-1 / memory);
    let value = start;
    return times(count, () => {
      value = kept * value + Math.sqrt(1 - kept ** 2) * this.normal();
      return value;
    });
  }

  /** The shared columns beside `own`, and a label whose log-odds are theirs plus `effect`. */
  row(own: Row = {}, effect = 0): Row {
    const values = this.weights.map(() => this.normal());
    const logOdds = values.reduce(
      (sum, value, at) => sum + value * (this.weights[at] as number),
      this.offset + effect,
    );
    // A measurement, a count and a category, in turn.
    const forms = [
      rounded,
      (value: number) => Math.round(40 + 10 * value),
      (value: number) => `level ${Math.round(value) + 9}`,
    ];
    const shared = Object.fromEntries(
      values.map((value, at) => [`x${at}`, forms[at % forms.length]?.(value) as number]),
    );
    return { ...own, ...shared, y: Number(this.uniform() < 1 / (1 + Math.exp(-logOdds))) };
  }
}

interface Entities {
  column: string;
  /** The standard deviation of the log-odds that are each entity's own. */
  effect: number;
  rowsEach: number;
  /** How far an entity's two traits vary from row to row. Without it they are not in the table. */
  jitter?: number;
  /** How much of the log-odds follows from a trait, and so holds for new entities too. */
  slope?: number;
}

/** Gives a function that makes rows of new entities. Their ids are text or numbers, and their rows together or mixed. */
export function entities(
  world: World,
  { column, effect, rowsEach, jitter, slope = 0 }: Entities,
): (count: number, each?: number) => Row[] {
  const [isText, isMixed] = [world.uniform() < 0.5, world.uniform() < 0.5];
  return (count, each = rowsEach) => {
    const rows: Row[] = [];
    while (rows.length < count) {
      const [id, own, a, b] = [
        100_000 + world.below(900_000),
        effect * world.normal(),
        world.normal(),
        world.normal(),
      ];
      const trait = (value: number): number => rounded(value + (jitter ?? 0) * world.normal());
      const row = (): Row =>
        world.row(
          { [column]: isText ? `K${id}` : id, ...(jitter !== undefined && { a: trait(a), b: trait(b) }) },
          own + slope * a,
        );
      rows.push(...times(Math.max(1, Math.round(each * (0.5 + world.uniform()))), row));
    }
    return isMixed ? world.shuffled(rows) : rows;
  };
}
