import type { Evaluation, MetricName, Params } from "@modelbuilder/contracts";

export const NONE = "–";

export const METRIC_LABELS: Record<MetricName, string> = {
  auc: "AUC",
  accuracy: "Accuracy",
  f1: "F1",
  precision: "Precision",
  recall: "Recall",
  pr_auc: "PR AUC",
  log_loss: "Log loss",
  f1_positive: "F1 of the positive class",
  balanced_accuracy: "Balanced accuracy",
  rmse: "RMSE",
  mae: "MAE",
  r2: "R²",
};

export function count(value: number): string {
  return value.toLocaleString("en");
}

export function plural(value: number, noun: string): string {
  return `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
}

export function score(value: number | undefined): string {
  if (value === undefined) return NONE;
  // Errors are in the label's units, which may be of any size.
  return Math.abs(value) >= 10 || (value > 0 && value < 0.001)
    ? amount(value)
    : value.toFixed(4).replace(/^-(?=0\.0+$)/, "");
}

/** A value in the label's units, to five digits or else whole. */
export function amount(value: number): string {
  return Math.abs(value) >= 10_000
    ? count(Math.round(value))
    : value.toLocaleString("en", { maximumSignificantDigits: 5 });
}

/** Never rounds to 0% or 100% what is not quite that. */
export function percent(fraction: number): string {
  if (fraction > 0 && fraction < 0.001) return "<0.1%";
  if (fraction > 0.999 && fraction < 1) return ">99.9%";
  return fraction.toLocaleString("en", { style: "percent", maximumFractionDigits: 1 });
}

/** A statistic, short enough to take in. Table cells are never rounded. */
export function figure(value: unknown): string {
  if (typeof value !== "number") return cellText(value);
  if (Math.abs(value) >= 1000) return String(Math.round(value));
  return String(Number(value.toPrecision(4)));
}

export function cellText(value: unknown): string {
  return Array.isArray(value) ? `[${value.map(String).join(", ")}]` : String(value ?? "");
}

export function bytes(value: number): string {
  const units = ["B", "KiB", "MiB", "GiB", "TiB"];
  const power = Math.min(units.length - 1, Math.floor(Math.log2(Math.max(1, value)) / 10));
  return `${Number((value / 1024 ** power).toFixed(1))} ${units[power]}`;
}

export function duration(seconds: number | null): string {
  if (seconds === null) return NONE;
  if (seconds < 59.5) return `${seconds.toFixed(seconds < 10 ? 1 : 0)} s`;
  const whole = Math.round(seconds);
  if (whole < 3600) return `${Math.floor(whole / 60)} min${whole % 60 ? ` ${whole % 60} s` : ""}`;
  return `${Math.floor(whole / 3600)} h ${Math.floor((whole % 3600) / 60)} min`;
}

export function paramsText(params: Params): string {
  return Object.entries(params)
    .map(([name, value]) => `${name} ${cellText(value)}`)
    .join(", ");
}

export function evaluationText(evaluation: Evaluation | null): string {
  if (!evaluation) return "Not evaluated";
  const rows = plural(evaluation.rows, "row");
  return {
    holdout: `${rows} held out`,
    dataset: `${rows} of another table`,
    folds: `${rows}, cross-validated`,
    script: `${rows} chosen by the script`,
  }[evaluation.method];
}

export function sentenceCase(code: string): string {
  return code.charAt(0).toUpperCase() + code.slice(1).replaceAll("_", " ");
}

export function splitList(text: string): string[] {
  return text.split(",").flatMap((item) => item.trim() || []);
}

export function versionRef(model: { name: string; version: number }): string {
  return `${model.name}@${model.version}`;
}
