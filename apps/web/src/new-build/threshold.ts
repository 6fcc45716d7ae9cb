import type { BuildRequestInput, MetricName } from "@modelbuilder/contracts";

type Threshold = BuildRequestInput["threshold"];

/** A threshold as the form holds it. Each rule keeps its own values while another is chosen. */
export interface ThresholdDraft {
  rule: "" | "number" | "maximize" | "min_precision" | "min_recall" | "costs";
  number: string;
  maximize: string;
  min_precision: string;
  min_recall: string;
  false_positive_cost: string;
  false_negative_cost: string;
}

const BLANK: ThresholdDraft = {
  rule: "",
  number: "0.5",
  maximize: "f1_positive",
  min_precision: "0.9",
  min_recall: "0.9",
  false_positive_cost: "1",
  false_negative_cost: "1",
};

export function thresholdDraftOf(threshold: Threshold): ThresholdDraft {
  if (threshold === undefined) return BLANK;
  if (typeof threshold === "number") return { ...BLANK, rule: "number", number: String(threshold) };
  const texts = Object.entries(threshold).map(([name, value]) => [name, String(value)]);
  const rule = "false_positive_cost" in threshold ? "costs" : Object.keys(threshold)[0];
  return { ...BLANK, ...Object.fromEntries(texts), rule };
}

export function thresholdOf(draft: ThresholdDraft): Threshold {
  return {
    "": undefined,
    number: Number(draft.number),
    maximize: { maximize: draft.maximize as MetricName },
    min_precision: { min_precision: Number(draft.min_precision) },
    min_recall: { min_recall: Number(draft.min_recall) },
    costs: {
      false_positive_cost: Number(draft.false_positive_cost),
      false_negative_cost: Number(draft.false_negative_cost),
    },
  }[draft.rule];
}
