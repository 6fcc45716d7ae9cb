import {
  type Candidate,
  ENSEMBLE,
  type Evaluation,
  type Job,
  type JobError,
  leadingCandidates,
  type MetricName,
  taskOfMetric,
  type Warning,
  WHY_ENSEMBLE_LEADS,
} from "@modelbuilder/contracts";
import { cureFlags } from "../build-flags.ts";
import { amount, scoreText } from "./scores.ts";
import { type Column, table } from "./table.ts";
import { counted, oneLine } from "./text.ts";

/** What a build's job and its model have in common. */
type Results = Pick<
  Job,
  "candidates" | "metric" | "baseline" | "evaluation" | "warnings" | "positive_class" | "best"
>;
type Row = Pick<Candidate, "id" | "metrics"> & Partial<Candidate>;

const USUAL_METRICS: MetricName[] = ["auc", "accuracy", "f1", "rmse", "mae", "r2"];
/** What a threshold trades against each other. */
const DECISION_METRICS: MetricName[] = ["precision", "recall"];

const METHODS: Record<Evaluation["method"], string> = {
  holdout: "held out of the training table",
  dataset: "of the evaluation table",
  folds: "by cross-validation",
  script: "of the script's features_evaluation",
};

export function warningLine({ code, message }: Warning): string {
  return `warning (${code}): ${oneLine(message)}`;
}

function curedWarning(warning: Warning): string {
  return warning.cure
    ? `${warningLine(warning)}\n  cure: ${oneLine(cureFlags(warning.cure))}`
    : warningLine(warning);
}

/** An error, above the line of the script that raised it. */
export function errorText({ message, line }: JobError, script?: unknown): string {
  if (line === undefined || typeof script !== "string") return message;
  return `${message}\n  ${line} | ${script.split(/\r\n?|\n/)[line - 1]?.trim() ?? ""}`;
}

function score(row: Row, metric: MetricName): string | undefined {
  const [mean, spread] = [row.metrics?.[metric], row.metrics_std?.[metric]];
  if (mean === undefined) return undefined;
  // Two measures of doubt side by side would be taken for each other.
  const hasSpread = spread !== undefined && !row.metric_interval;
  return scoreText(metric, mean) + (hasSpread ? ` ± ${scoreText(metric, spread)}` : "");
}

function remark({ status, error, params = {}, members }: Row, hasParams: boolean): string {
  if (error) return `${status}: ${error.message}`;
  if (status && status !== "succeeded") return status;
  if (members) return counted(members.length, "member");
  return Object.entries(hasParams ? params : {})
    .map(([name, value]) => `${name}=${JSON.stringify(value)}`)
    .join(" ");
}

function baselineRemark({ baseline, metric }: Results): string {
  const isMean = metric && taskOfMetric(metric) === "regression";
  return `always answers ${isMean ? amount(Number(baseline?.class)) : JSON.stringify(baseline?.class)}`;
}

function ranking(results: Results, shown: Candidate[], hasParams: boolean): string {
  const { candidates, metric, baseline, best } = results;
  const decides = shown.some(({ threshold }) => typeof threshold === "number");
  const others = [...(decides ? DECISION_METRICS : []), ...USUAL_METRICS].filter((name) => name !== metric);
  const rows: Row[] = [...shown];
  if (baseline) rows.push({ id: "baseline", metrics: baseline.metrics });
  const scores = (name: MetricName): Column<Row> => ({ title: name, cell: (row) => score(row, name) });
  const place = (row: Row): number => candidates.indexOf(row as Candidate) + 1;
  const text = (value: number | undefined): string =>
    metric && value !== undefined ? scoreText(metric, value) : "";
  const columns: Column<Row>[] = [
    {
      title: "#",
      align: "right",
      cell: (row) =>
        best !== null && row.status === "succeeded" && metric && score(row, metric) ? `${place(row)}` : "",
    },
    { title: "candidate", cell: (row) => row.id },
    ...(metric ? [scores(metric)] : []),
    { title: "95% interval", cell: (row) => row.metric_interval?.map(text).join(" to ") },
    { title: "", cell: (row) => (row.tied_with_best && place(row) > 1 ? "tied" : "") },
    ...others.map(scores),
    { title: "threshold", cell: (row) => row.threshold?.toPrecision(3) },
    { title: `test ${metric}`, cell: (row) => text(metric ? row.test_metrics?.[metric] : undefined) },
    { title: "fit", align: "right", cell: (row) => row.fit_seconds?.toFixed(1).concat(" s") },
    { title: "", cell: (row) => (row.status ? remark(row, hasParams) : baselineRemark(results)) },
  ];
  return table(columns, rows);
}

/** How to read the table. */
function legend(
  { metric, evaluation, candidates, positive_class, best }: Results,
  shown: Candidate[],
): string {
  if (!candidates.some(({ status }) => status === "succeeded")) return "";
  if (!evaluation) return "Nothing was set aside for evaluation, so the candidates are not ranked.";
  const members = candidates[0]?.members?.map(({ id, weight }) => `${id} ${(weight * 100).toFixed(0)}%`);
  const folded = candidates.length - shown.length;
  const lines = [
    `${best === null ? "Scored" : "Ranked"} by ${metric} on ${counted(evaluation.rows, "row")} ${METHODS[evaluation.method]}.`,
    (positive_class ?? null) !== null && `The positive class is ${JSON.stringify(positive_class)}.`,
    shown.slice(1).some(({ tied_with_best }) => tied_with_best) &&
      "These rows cannot tell a tied candidate from the first.",
    members && `The ensemble is ${members.join(", ")}.\n${WHY_ENSEMBLE_LEADS}`,
    folded > 0 &&
      `Each classifier's best is shown; "modelbuilder models NAME --all" shows the other ${folded} too.`,
  ];
  return lines.filter(Boolean).join("\n");
}

/** Warnings first, since they say whether to trust the scores below them. Empty when there is neither. */
export function report(results: Results, { all = false }: { all?: boolean } = {}): string {
  const { candidates, metric } = results;
  const isFolded = !all && metric && candidates.some(({ id }) => id === ENSEMBLE);
  const shown = isFolded ? leadingCandidates(candidates, metric) : candidates;
  const scores = candidates.length > 0 ? [ranking(results, shown, !isFolded), legend(results, shown)] : [];
  return [results.warnings.map(curedWarning).join("\n"), ...scores].filter(Boolean).join("\n\n");
}
