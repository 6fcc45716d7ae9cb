import type { Explanation, Params, Scalar, Slot } from "@modelbuilder/contracts";
import { type Assessment, steady } from "./metrics/assess.ts";
import { perClass, sum } from "./metrics/confusion.ts";

export interface Importances {
  method: "impurity" | "gain" | "score_variance";
  /** One for each position of the feature vector, on any scale. */
  values: number[];
}

interface Findings {
  classifier: string;
  params: Params;
  classes: Scalar[];
  slots: Slot[];
  importances: Importances | null;
  assessment: Assessment | null;
  facts: Record<string, unknown>;
}

export function explain(findings: Findings): Explanation {
  const { classifier, params, classes, slots, importances, assessment, facts } = findings;
  return {
    classifier,
    params,
    classes,
    importances: importances ? byColumn(importances.values, slots) : [],
    importance_method: importances?.method ?? "none",
    confusion_matrix: assessment?.confusion ?? null,
    roc_curve: assessment?.ranking?.rocCurve ?? null,
    pr_curve: assessment?.ranking?.prCurve ?? null,
    per_class:
      assessment &&
      perClass(assessment.confusion).map((figures, index) => ({
        class: classes[index] as Scalar,
        ...figures,
      })),
    facts: { features: slots.length, ...facts },
  };
}

/** Gathers the slots under the user's columns, as shares, the greatest first. */
function byColumn(values: number[], slots: Slot[]): Explanation["importances"] {
  const totals = new Map<string, number>();
  for (const [slot, { column }] of slots.entries()) {
    const value = values[slot] as number;
    totals.set(column, (totals.get(column) ?? 0) + (Number.isFinite(value) ? value : 0));
  }
  const whole = sum([...totals.values()]) || 1;
  return [...totals]
    .map(([feature, total]) => ({ feature, importance: steady(total / whole) }))
    .sort((a, b) => b.importance - a.importance);
}
