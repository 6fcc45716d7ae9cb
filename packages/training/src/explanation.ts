import type { Explanation, Params, Scalar, Slot } from "@modelbuilder/contracts";
import type { Importances } from "./importances.ts";
import type { Assessment } from "./metrics/assess.ts";
import { perClass, sum } from "./metrics/confusion.ts";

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
    importances: importances ? asShares(importances.byColumn) : [],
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
    positive_class: classes.length === 2 ? (classes[1] as Scalar) : null,
    thresholds: null,
    calibration: null,
    residuals: null,
    facts: { features: slots.length, ...facts },
  };
}

function asShares(byColumn: Map<string, number>): Explanation["importances"] {
  const whole = sum([...byColumn.values()]) || 1;
  return [...byColumn]
    .map(([feature, value]) => ({ feature, importance: value / whole }))
    .sort((a, b) => b.importance - a.importance);
}
