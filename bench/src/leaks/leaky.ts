import {
  dayAt,
  entities,
  FRESH_ROWS,
  type Leak,
  type LeakyTable,
  type Row,
  rounded,
  times,
  type World,
} from "./world.ts";

const ID_NAMES = ["patient_id", "customer", "unit", "ref"];
const FUTURES = 8;

function ofEntities(
  world: World,
  shape: { effect: number; rowsEach: number; jitter?: number },
  isExcluded: boolean,
): LeakyTable {
  const column = world.pick(ID_NAMES);
  const make = entities(world, { column, ...shape });
  return {
    rows: make(world.size),
    fresh: make(FRESH_ROWS, 2),
    culprit: column,
    fields: isExcluded ? { exclude: [column] } : {},
  };
}

/**
 * `rowAt` gets the step and the values of three series that wander. The fresh rows are several futures, each a
 * quarter as long as the past.
 */
function overTime(
  world: World,
  memory: number,
  column: string,
  rowAt: (step: number, series: number[]) => Row,
): LeakyTable {
  const { size } = world;
  const rowsOf = (first: number, all: number[][]): Row[] =>
    times(all[0]?.length ?? 0, (at) =>
      rowAt(
        first + at,
        all.map((series) => series[at] as number),
      ),
    );
  const past = times(3, () => world.wander(size, memory));
  const future = (): Row[] =>
    rowsOf(
      size,
      past.map((series) => world.wander(size / 4, memory, series.at(-1))),
    );
  return { rows: rowsOf(0, past), fresh: times(FUTURES, future).flat(), culprit: column };
}

function withCopies(world: World, rows: Row[], copies: Row[]): LeakyTable {
  const all = world.uniform() < 0.5 ? world.shuffled([...rows, ...copies]) : [...rows, ...copies];
  const fresh = times(FRESH_ROWS, () => world.row({}, -1));
  if (world.uniform() < 0.5) return { rows: all, fresh };
  return {
    rows: all.map((row, index) => ({ index, ...row })),
    fresh: fresh.map((row) => ({ index: 0, ...row })),
    fields: { exclude: ["index"] },
  };
}

/** Each kind of leak, from its weakest strength to its strongest. */
export const LEAKS: Record<string, Leak> = {
  "entities, id used": {
    codes: ["group_leak"],
    strengths: [0.8, 1.5, 3, 20],
    make: (world, effect) => ofEntities(world, { effect, rowsEach: world.pick([3, 6, 15]) }, false),
  },
  "entities, id excluded": {
    codes: ["group_leak"],
    strengths: [0.8, 1.5, 3, 20],
    make: (world, effect) =>
      ofEntities(
        world,
        { effect, rowsEach: world.pick([4, 8, 20]), jitter: world.pick([0, 0.01, 0.05]) },
        true,
      ),
  },
  "a few large entities": {
    codes: ["group_leak"],
    strengths: [0.5, 1, 2, 5],
    make: (world, effect) =>
      ofEntities(
        world,
        { effect, rowsEach: world.size / world.pick([15, 40]), jitter: 0.05 },
        world.uniform() < 0.5,
      ),
  },
  "spells in time": {
    codes: ["time_leak"],
    strengths: [0.8, 1.5, 3, 10],
    make(world, effect) {
      const eachDay = world.pick([1, 1, 5]);
      const table = overTime(world, world.pick([8, 25, world.size / 20]), "when", (step, [mood = 0]) =>
        world.row({ when: dayAt(Math.floor(step / eachDay)) }, effect * mood),
      );
      return world.uniform() < 0.5 ? table : { ...table, rows: world.shuffled(table.rows) };
    },
  },
  "spells, time excluded": {
    codes: ["time_leak"],
    strengths: [0.8, 1.5, 3, 10],
    make(world, effect) {
      const isDate = world.uniform() < 0.5;
      const table = overTime(world, world.size / 10, "when", (step, [mood = 0, a = 0, b = 0]) =>
        world.row({ when: isDate ? dayAt(step) : step, a: rounded(a), b: rounded(b) }, effect * mood),
      );
      return { ...table, fields: { exclude: ["when"] } };
    },
  },
  drift: {
    codes: ["time_leak"],
    strengths: [0.5, 1, 2, 3],
    make(world, effect) {
      // The label grows commoner, or the bearing of a column turns round.
      const isTrend = world.uniform() < 0.5;
      return overTime(world, 1, "when", (step, [a = 0]) => {
        const along = step / world.size;
        return world.row(
          { when: dayAt(step), a: rounded(a) },
          effect * (isTrend ? 2 * along - 1 : a * Math.cos(7 * along)),
        );
      });
    },
  },
  oversampling: {
    codes: ["duplicate_rows"],
    strengths: [0.2, 0.5, 1, 4],
    make(world, share) {
      const rows = times(world.size, () => world.row({}, -1));
      const rare = rows.filter(({ y }) => y === 1);
      return withCopies(
        world,
        rows,
        times(Math.round(share * rare.length), () => world.pick(rare)),
      );
    },
  },
  "rows that repeat": {
    codes: ["duplicate_rows"],
    strengths: [0.05, 0.15, 0.4, 1],
    make(world, share) {
      const rows = times(world.size, () => world.row({}, -1));
      return withCopies(
        world,
        rows,
        times(share * rows.length, () => world.pick(rows)),
      );
    },
  },
  "a column from the outcome": {
    codes: ["label_leak", "suspicious_score"],
    // Alone, such a column has an AUC of 0.92, 0.96, 0.99 and 1.
    strengths: [2, 2.5, 3.3, 8],
    make(world, distance) {
      const scored = (row: Row, outcome: unknown): Row => ({
        rating: rounded(distance * Number(outcome) + world.normal()),
        ...row,
      });
      const rows = times(world.size, () => world.row());
      return {
        rows: rows.map((row) => scored(row, row.y)),
        fresh: times(FRESH_ROWS, () => scored(world.row(), world.pick(rows).y)),
        culprit: "rating",
      };
    },
  },
  "a label from its columns": {
    codes: ["suspicious_score"],
    // How many columns the rule takes. One of them is known only afterwards.
    strengths: [5, 4, 3, 2],
    make(world, count) {
      const isSum = count > 3 || world.uniform() < 0.5;
      const row = (isEarly: boolean): Row => {
        const parts = times(count, () => rounded(world.normal()));
        const y = isSum ? parts.reduce((sum, part) => sum + part) > 0.3 : parts.every((part) => part > -0.6);
        const columns = parts.map((part, at) => [
          `part${at}`,
          isEarly && at === 0 ? rounded(world.normal()) : part,
        ]);
        return { ...Object.fromEntries(columns), ...world.row(), y: Number(y) };
      };
      return {
        rows: times(world.size, () => row(false)),
        fresh: times(FRESH_ROWS, () => row(true)),
        culprit: "part0",
      };
    },
  },
};
