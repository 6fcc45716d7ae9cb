import { expect } from "vitest";
import {
  expectSamePredictions,
  featuresOf,
  MIXED_SLOTS,
  mixedExamples,
  predictOnline,
  quick,
  randomFrom,
  type Table,
  trainOn,
} from "./support.ts";

interface HardTable {
  name: string;
  table(): Table;
  /** Those that the table is hard for, which the quick suite runs. The slow one runs the rest. */
  hardFor: string[];
  check(trained: Awaited<ReturnType<typeof trainOn>>, id: string): void;
}

const plainSlots = (count: number) =>
  Array.from({ length: count }, (_, at) => ({ name: `x${at}`, column: `x${at}` }));
const selfTested = (table: Table): Table => ({ ...table, testing: table.training });

export const HARD_TABLES: HardTable[] = [
  {
    name: "six rows, with more categories than rows",
    hardFor: ["dt", "xgb"],
    table: () =>
      selfTested({
        classes: ["no", "yes"],
        slots: [...plainSlots(2), { name: "town", column: "town", categories: 7 }],
        training: [0, 1, 0, 1, 0, 1].map((label, row) => ({
          label,
          features: [9 * label, 9 - 9 * label, row],
        })),
      }),
    check: (trained) => expect(trained.test_metrics?.accuracy).toBe(1),
  },
  {
    name: "a class with one row, and one with none",
    hardFor: ["nb", "svc", "xgb"],
    table: () => ({
      classes: ["absent", "b", "c", "single"],
      slots: MIXED_SLOTS,
      training: mixedExamples(90, 4, 1).filter(({ label }, row) => label === 1 || label === 2 || row === 3),
      testing: mixedExamples(40, 4, 2),
    }),
    check({ predictions, test_metrics }, id) {
      expect(predictions.map(({ prediction }) => prediction)).not.toContain("absent");
      expect(predictions[0]?.probability).toEqual(
        id === "svc" ? null : [0, ...Array(3).fill(expect.any(Number))],
      );
      expect(test_metrics?.auc).toBeGreaterThan(0.5);
    },
  },
  {
    name: "a negative value in the test table alone",
    hardFor: ["nb"],
    table: () => ({
      classes: [0, 1],
      slots: MIXED_SLOTS,
      training: mixedExamples(100, 2, 1),
      testing: [...mixedExamples(40, 2, 2), { label: 0, features: [-1, 0, 0, 0, 0] }],
    }),
    check({ warnings, effective_params, test_metrics }, id) {
      expect(test_metrics?.auc).toBeGreaterThan(0.8);
      expect(warnings.map(({ code }) => code)).toEqual(id === "nb" ? ["parameter_changed"] : []);
      if (id === "nb") expect(effective_params.modelType).toBe("gaussian");
    },
  },
  {
    name: "300 categories, and some that training never saw",
    hardFor: ["rf"],
    table() {
      const rows = (count: number, categories: number) =>
        Array.from({ length: count }, (_, row) => ({
          label: +(row % categories < 100),
          features: [row % categories],
        }));
      const slots = [{ name: "shop", column: "shop", categories: 300 }];
      return { classes: [0, 1], slots, training: rows(1200, 300), testing: rows(310, 310) };
    },
    check({ effective_params, test_metrics }, id) {
      if (["dt", "rf", "gb"].includes(id)) expect(effective_params.maxBins).toBe(300);
      if (id !== "nb") expect(test_metrics?.auc).toBeGreaterThan(0.95);
    },
  },
  {
    name: "2,500 sparse columns",
    hardFor: ["xgb"],
    table() {
      const random = randomFrom(3);
      const training = Array.from({ length: 120 }, (_, row) => ({
        label: row % 2,
        features: Array.from({ length: 2500 }, (_, at) => (at === 1234 ? 5 * (row % 2) : +(random() < 0.02))),
      }));
      return selfTested({ classes: [0, 1], slots: plainSlots(2500), training });
    },
    check({ explanation, test_metrics }) {
      expect(test_metrics?.auc).toBeGreaterThan(0.95);
      expect(explanation.importances).toHaveLength(2500);
      expect(explanation.importances[0]?.feature).toBe("x1234");
    },
  },
  {
    name: "numbers that 32 bits cannot tell apart or hold",
    hardFor: ["xgb"],
    table() {
      const row = (value: number) => ({ label: +(value % 4 < 2), features: [2 ** 24 + value, 0.1 * value] });
      const training = Array.from({ length: 120 }, (_, at) => row(at % 12));
      return { classes: [0, 1], slots: plainSlots(2), training, testing: [...training, row(1e40)] };
    },
    check: ({ predictions }) => expect(predictions).toHaveLength(121),
  },
];

export async function expectToHandle({ table, check }: HardTable, id: string) {
  const rows = table();
  const trained = await trainOn(await featuresOf(rows), quick(id));
  check(trained, id);
  expectSamePredictions(await predictOnline(trained, rows), trained.predictions);
}
