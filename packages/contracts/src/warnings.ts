import { z } from "zod";
import type { BuildRequestInput } from "./requests.ts";

/** From most to least: the result misleads, the result may be worse than it could be, or something was guessed. */
const SEVERITIES = ["high", "medium", "low"] as const;

export interface WarningKind {
  severity: (typeof SEVERITIES)[number];
  /** Whether a model that has it may score much worse on new rows than its build said. */
  doubtsScore: boolean;
}

const doubt = { severity: "high", doubtsScore: true } as const;
const high = { severity: "high", doubtsScore: false } as const;
const medium = { severity: "medium", doubtsScore: false } as const;
const low = { severity: "low", doubtsScore: false } as const;

/** Every warning. Of two with one severity, the earlier matters more. */
export const WARNINGS = {
  // Builds and predictions
  group_leak: doubt,
  label_leak: doubt,
  duplicate_rows: doubt,
  time_leak: doubt,
  suspicious_score: doubt,
  train_test_skew: doubt,
  no_better_than_baseline: high,
  class_never_predicted: high,
  threshold_not_met: high,
  similar_classes: medium,
  task_guessed: medium,
  no_evaluation: medium,
  different_evaluation_data: medium,
  poor_probabilities: medium,
  collection_not_published: medium,
  candidate_failed: medium,
  rows_dropped: medium,
  unknown_test_labels: medium,
  unreadable_values: medium,
  unscored_rows: medium,
  weights_ignored: medium,
  classes_not_balanced: medium,
  extreme_values: medium,
  class_imbalance: medium,
  rare_class: medium,
  model_too_large: medium,
  other_task_left_out: low,
  missing_labels: low,
  unseen_categories: low,
  columns_ignored: low,
  columns_matched: low,
  values_filled: low,
  parameter_changed: low,
  search_overran: low,

  // Imports
  rows_skipped: medium,
  summary_kept: medium,
  mixed_currencies: medium,
  offsets_differ: medium,
  numbers_with_units: medium,
  percents_as_fractions: medium,
  ragged_rows: medium,
  stray_quotes: medium,
  mixed_values: medium,
  formulas_not_computed: medium,
  decimal_guessed: medium,
  date_order_guessed: medium,
  dates_as_numbers: medium,
  encoding_guessed: low,
  header_guessed: low,
  header_joined: low,
  no_header: low,
  century_guessed: low,
  options_ignored: low,
  sheets_ignored: low,
  members_ignored: low,
  index_ignored: low,
  keys_ignored: low,
  columns_renamed: low,
  empty_rows: low,
  numbers_as_text: low,
  text_as_numbers: low,
  stored_as_text: low,
  numbers_reformatted: low,
  times_rounded: low,
  missing_marks: low,
  non_finite_values: low,
} as const satisfies Record<string, WarningKind>;

export type WarningCode = keyof typeof WARNINGS;

/** Fields to lay over a build's request. Each replaces the request's own, so a list is given whole. */
export type Cure = Partial<BuildRequestInput>;

// On the wire any code is valid, so that a client still reads the answers of a newer service.
export const warningSchema = z.object({
  code: z.string() as z.ZodType<string, string> as z.ZodType<WarningCode, WarningCode>,
  message: z.string(),
  columns: z.array(z.string()).optional(),
  count: z.int().optional().describe("How many rows it concerns."),
  cure: (z.record(z.string(), z.unknown()) as z.ZodType<Cure, Cure>)
    .optional()
    .describe("Fields that cure it, to set in the build's request in place of its own."),
});
export type Warning = z.infer<typeof warningSchema>;

const KINDS = new Map<string, WarningKind>(Object.entries(WARNINGS));
const CODES = [...KINDS.keys()];

/** A code from a newer service counts as one of medium severity. */
export function warningKind(code: string): WarningKind {
  return KINDS.get(code) ?? medium;
}

/** What matters most comes first. Warnings of one code keep their order. */
export function orderWarnings<W extends { code: string }>(warnings: W[]): W[] {
  const severity = ({ code }: W): number => SEVERITIES.indexOf(warningKind(code).severity);
  const place = ({ code }: W): number => (KINDS.has(code) ? CODES.indexOf(code) : CODES.length);
  return warnings.toSorted((a, b) => severity(a) - severity(b) || place(a) - place(b));
}
