import type { Candidate, Evaluation, Job, JobError, MetricName, Warning } from "@modelbuilder/contracts";
import { type Column, table } from "./table.ts";
import { counted, oneLine } from "./text.ts";

/** What a build's job and its model have in common. */
type Results = Pick<Job, "candidates" | "metric" | "baseline" | "evaluation" | "warnings">;
type Row = Pick<Candidate, "id" | "metrics"> & Partial<Candidate>;

const USUAL_METRICS: MetricName[] = ["auc", "accuracy", "f1"];

const METHODS: Record<Evaluation["method"], string> = {
  holdout: "held out of the training table",
  dataset: "of the evaluation table",
  folds: "by cross-validation",
  script: "of the script's features_evaluation",
};

export function warningLine({ code, message }: Warning): string {
  return `warning (${code}): ${oneLine(message)}`;
}

/** An error, above the line of the script that raised it. */
export function errorText({ message, line }: JobError, script?: unknown): string {
  if (line === undefined || typeof script !== "string") return message;
  return `${message}\n  ${line} | ${script.split(/\r\n?|\n/)[line - 1]?.trim() ?? ""}`;
}

function score(row: Row, metric: MetricName): string | undefined {
  const [mean, spread] = [row.metrics?.[metric], row.metrics_std?.[metric]];
  return mean?.toFixed(4).concat(spread === undefined ? "" : ` ± ${spread.toFixed(4)}`);
}

function remark({ status, error, params = {} }: Row): string {
  if (error) return `${status}: ${error.message}`;
  if (status && status !== "succeeded") return status;
  return Object.entries(params)
    .map(([name, value]) => `${name}=${JSON.stringify(value)}`)
    .join(" ");
}

function ranking({ candidates, metric, baseline }: Results): string {
  const metrics = [...new Set(metric ? [metric, ...USUAL_METRICS] : USUAL_METRICS)];
  const rows: Row[] = [...candidates];
  if (baseline) rows.push({ id: "baseline", metrics: baseline.metrics });
  const columns: Column<Row>[] = [
    {
      title: "#",
      align: "right",
      cell: (row, index) =>
        row.status === "succeeded" && metric && score(row, metric) ? `${index + 1}` : "",
    },
    { title: "candidate", cell: (row) => row.id },
    ...metrics.map((name) => ({ title: name, cell: (row: Row) => score(row, name) })),
    { title: `test ${metric}`, cell: (row) => (metric ? row.test_metrics?.[metric]?.toFixed(4) : "") },
    { title: "fit", align: "right", cell: (row) => row.fit_seconds?.toFixed(1).concat(" s") },
    {
      title: "",
      cell: (row) => (row.status ? remark(row) : `always answers ${JSON.stringify(baseline?.class)}`),
    },
  ];
  return table(columns, rows);
}

function basis({ metric, evaluation, candidates }: Results): string {
  if (!candidates.some(({ status }) => status === "succeeded")) return "";
  if (!evaluation) return "Nothing was set aside for evaluation, so the candidates are not ranked.";
  return `Ranked by ${metric} on ${counted(evaluation.rows, "row")} ${METHODS[evaluation.method]}.`;
}

/** Warnings first, since they say whether to trust the scores below them. Empty when there is neither. */
export function report(results: Results): string {
  const scores = results.candidates.length > 0 ? [ranking(results), basis(results)] : [];
  return [results.warnings.map(warningLine).join("\n"), ...scores].filter(Boolean).join("\n\n");
}
