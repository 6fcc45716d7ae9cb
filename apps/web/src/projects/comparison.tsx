import { type Candidate, compareScores, METRIC_NAMES, type Model } from "@modelbuilder/contracts";
import type { ReactNode } from "react";
import { cellText, duration, evaluationText, figure, METRIC_LABELS, NONE, plural, score } from "../format.ts";
import { intervalText, Score } from "../results/scores.tsx";
import { Card } from "../ui/layout.tsx";
import { Table } from "../ui/table.tsx";

export interface Side {
  title: string;
  model: Model;
  candidate: Candidate;
}

export type Sides = [Side, Side];

const SETTINGS: [string, (side: Side) => string][] = [
  ["Classifier", ({ candidate }) => candidate.classifier],
  ["Trained on", ({ model: { data } }) => `${data.training.name}, ${plural(data.training.rows, "row")}`],
  ["Data revision", ({ model }) => model.data.training.revision],
  ["Predicts", ({ model }) => model.label],
  ["Task", ({ model }) => model.task],
  ["Positive class", ({ model }) => cellText(model.positive_class)],
  ["Threshold", ({ candidate }) => figure(candidate.threshold)],
  ["Members", ({ candidate }) => candidate.members?.map(({ id }) => id).join(", ") ?? ""],
  ["Preprocessing", ({ model }) => model.mode],
  ["Steps", ({ model }) => (model.request.steps ? JSON.stringify(model.request.steps) : "")],
  ["Columns left out", ({ model }) => (model.request.exclude as string[] | undefined)?.join(", ") ?? ""],
  ["Classes balanced", ({ model }) => (model.request.balance_classes ? "yes" : "no")],
  ["Kept together by", ({ model }) => cellText(model.request.group_by)],
  ["Time column", ({ model }) => cellText(model.request.time_column)],
  ["Weight column", ({ model }) => cellText(model.request.weight_column)],
  ["Calibrated", ({ model }) => (model.request.calibrate ? "yes" : "")],
  ["Refitted on all rows", ({ model }) => (model.request.refit ? "yes" : "")],
  ["Scored on", ({ model }) => evaluationText(model.evaluation)],
  ["Seed", ({ model }) => String(model.seed)],
  ["Fit time", ({ candidate }) => duration(candidate.fit_seconds)],
];

export function ScoreComparison({ sides }: { sides: Sides }): ReactNode {
  const [a, b] = [sides[0].candidate.metrics, sides[1].candidate.metrics];
  const notes = sides.flatMap(({ title, model, candidate }) => {
    const facts = [
      candidate.metric_interval &&
        `95% interval of ${METRIC_LABELS[model.metric]} ${intervalText(candidate)}`,
      model.positive_class !== null && `positive class “${cellText(model.positive_class)}”`,
    ].filter(Boolean);
    return facts.length > 0 ? `${title}: ${facts.join("; ")}.` : [];
  });
  return (
    <Card title="Scores">
      <Table
        label="Scores"
        items={METRIC_NAMES.filter((metric) => (a?.[metric] ?? b?.[metric]) !== undefined)}
        keyOf={(metric) => metric}
        columns={[
          { title: "Metric", className: "muted", cell: (metric) => METRIC_LABELS[metric] },
          ...sides.map(({ title, candidate }) => ({
            title,
            className: "number",
            cell: (metric: (typeof METRIC_NAMES)[number]) => <Score of={candidate} metric={metric} />,
          })),
          {
            title: "Change",
            className: "number",
            cell: (metric) => {
              const change = (b?.[metric] ?? Number.NaN) - (a?.[metric] ?? Number.NaN);
              if (!change) return NONE;
              const isBetter = compareScores(metric, b, a) < 0;
              return (
                <span className={isBetter ? "good-text" : "bad-text"}>
                  {change > 0 ? "+" : "−"}
                  {score(Math.abs(change))}
                  <span className="unseen">{isBetter ? " better" : " worse"}</span>
                </span>
              );
            },
          },
        ]}
      />
      {notes.map((note) => (
        <p key={note} className="hint">
          {note}
        </p>
      ))}
    </Card>
  );
}

export function SettingComparison({ sides }: { sides: Sides }): ReactNode {
  const names = new Set(sides.flatMap(({ candidate }) => Object.keys(candidate.effective_params ?? {})));
  const params = [...names].map((name): (typeof SETTINGS)[number] => [
    name,
    ({ candidate }) => cellText(candidate.effective_params?.[name]),
  ]);
  const lines = [...SETTINGS, ...params].map(([name, read]) => ({ name, values: sides.map(read) }));
  return (
    <Card title="Settings" hint="Those that differ are marked.">
      <Table
        label="Settings"
        items={lines.filter(({ values }) => values.some(Boolean))}
        keyOf={({ name }) => name}
        rowClass={({ values: [a, b] }) => (a === b ? "muted" : "differs")}
        columns={[
          { title: "Setting", cell: ({ name }) => name },
          ...sides.map(({ title }, index) => ({
            title,
            cell: ({ values }: { values: string[] }) => <span className="wrap">{values[index] || NONE}</span>,
          })),
        ]}
      />
    </Card>
  );
}
