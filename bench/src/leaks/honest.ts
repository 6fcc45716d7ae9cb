import { dayAt, entities, type Row, rounded, type Table, times, type World } from "./world.ts";

const rowsOf = (world: World, make: (index: number) => Row): Table => ({ rows: times(world.size, make) });

function withMeasurement(world: World, effectOf: (value: number) => number): Row[] {
  return times(world.size, () => world.normal()).map((value) =>
    world.row({ a: rounded(value) }, effectOf(value)),
  );
}

const numbered = (rows: Row[]): Table => ({ rows: rows.map((row, id) => ({ id, ...row })) });

/** Tables whose score holds on new rows. Most are made to look like one of the leaks. */
export const HONEST: Record<string, (world: World) => Table> = {
  plain: (world) => rowsOf(world, () => world.row()),
  "a rare class": (world) => rowsOf(world, () => world.row({}, -2.5)),
  "one strong column": (world) => ({ rows: withMeasurement(world, (value) => 1.8 * value) }),
  "a wavy effect": (world) => ({ rows: withMeasurement(world, (value) => 2 * Math.sin(3 * value)) }),
  "a high score from many columns": (world) =>
    rowsOf(world, () => {
      const parts = times(6, () => rounded(world.normal()));
      return world.row(
        Object.fromEntries(parts.map((part, at) => [`part${at}`, part])),
        2 * parts.reduce((sum, part) => sum + part),
      );
    }),
  "ids without an effect": (world) => ({
    rows: entities(world, {
      column: "patient_id",
      effect: 0,
      rowsEach: world.pick([3, 8, 25]),
      jitter: 0.02,
    })(world.size),
  }),
  "entities that no column tells apart": (world) => ({
    rows: entities(world, { column: "patient_id", effect: 2, rowsEach: world.pick([3, 8, 25]) })(world.size),
    fields: { exclude: ["patient_id"] },
  }),
  "entities whose traits are the cause": (world) => ({
    rows: entities(world, {
      column: "customer",
      effect: 0,
      rowsEach: world.pick([4, 10]),
      jitter: 0.02,
      slope: 1.2,
    })(world.size),
  }),
  "a category of many values": (world) => {
    const effects = times(Math.min(60, world.size / 25), () => 1.2 * world.normal());
    return rowsOf(world, () => {
      const city = world.below(effects.length);
      return world.row({ city: `city ${city}` }, effects[city]);
    });
  },
  "dates without an effect": (world) => rowsOf(world, (day) => world.row({ when: dayAt(day) })),
  "a weekly rhythm": (world) =>
    rowsOf(world, (day) => world.row({ when: dayAt(day) }, day % 7 < 2 ? 1.5 : -0.5)),
  "a cause that wanders": (world) => {
    const warmth = world.wander(world.size, 15);
    return rowsOf(world, (day) =>
      world.row({ when: dayAt(day), warmth: rounded(warmth[day] as number) }, 1.2 * (warmth[day] as number)),
    );
  },
  "a date of birth": (world) =>
    rowsOf(world, () => {
      const age = world.uniform();
      return world.row({ born: dayAt(Math.floor(-20_000 * age)) }, 3 * age - 1.5);
    }),
  "look-alike rows": (world) => {
    const count = world.pick([3, 6, 9]);
    return rowsOf(world, () => {
      const habit = world.normal();
      const answers = times(count, () => Number(habit + world.normal() > 0));
      const y = Number(habit + (answers[0] as number) + world.normal() > 0.5);
      return { ...Object.fromEntries(answers.map((answer, at) => [`answer${at}`, answer])), y };
    });
  },
  "sorted by the label": (world) =>
    numbered(times(world.size, () => world.row()).sort((a, b) => Number(a.y) - Number(b.y))),
  "sorted by a cause": (world) =>
    numbered(withMeasurement(world, (value) => 1.5 * value).sort((a, b) => Number(a.a) - Number(b.a))),
};
