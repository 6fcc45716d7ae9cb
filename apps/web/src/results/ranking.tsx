import {
  type Candidate,
  type Job,
  lowerIsBetter,
  type MetricName,
  type Metrics,
} from "@modelbuilder/contracts";
import { type ReactNode, useId } from "react";
import { cellText, duration, evaluationText, METRIC_LABELS, score } from "../format.ts";
import { Card } from "../ui/layout.tsx";
import { Bar } from "../ui/marks.tsx";
import { Pager } from "../ui/pager.tsx";
import { usePageOf } from "../ui/paging.ts";
import { Table, type TableColumn } from "../ui/table.tsx";
import { CandidateName, otherMetrics, Score } from "./scores.tsx";

/** A candidate's, or without one the baseline's. */
interface Line {
  candidate?: Candidate;
  metrics: Metrics | null;
  metrics_std?: Metrics | null;
}

interface Props {
  job: Job;
  metric: MetricName;
  chosen: string;
  onChoose: (id: string) => void;
}

function scoreColumns({ candidates, baseline }: Job, metric: MetricName): TableColumn<Line>[] {
  if (candidates.every(({ metrics }) => metrics === null)) return [];
  const floor = baseline?.metrics[metric];
  const values = candidates.map(({ metrics }) => metrics?.[metric] ?? 0);
  const full = lowerIsBetter(metric) ? Math.max(floor ?? 0, ...values) || 1 : 1;
  const others = otherMetrics(metric, ["auc", "accuracy", "f1", "log_loss"], candidates);
  const ranked = (line: Line): ReactNode =>
    line.candidate?.error ? (
      <p className="wrap bad-text">{line.candidate.error.message}</p>
    ) : (
      <span className="ranked">
        <Score of={line} metric={metric} />
        <Bar
          fraction={(line.metrics?.[metric] ?? 0) / full}
          mark={floor === undefined ? undefined : floor / full}
        />
      </span>
    );
  return [
    { title: METRIC_LABELS[metric], className: "main-score", cell: ranked },
    ...others.map((name) => ({
      title: METRIC_LABELS[name],
      className: "number minor",
      cell: ({ metrics }: Line) => score(metrics?.[name]),
    })),
  ];
}

export function Ranking({ job, metric, chosen, onChoose }: Props): ReactNode {
  const { candidates, baseline, evaluation } = job;
  const [page, turn] = usePageOf(candidates, 15, {
    showing: candidates.findIndex(({ id }) => id === chosen),
  });
  const group = useId();
  const lines: Line[] = [
    ...page.items.map((candidate) => ({ ...candidate, candidate })),
    ...(baseline ? [baseline] : []),
  ];
  const name = ({ candidate }: Line): ReactNode =>
    candidate ? (
      <label className="checkbox">
        <input
          type="radio"
          name={group}
          checked={candidate.id === chosen}
          disabled={candidate.status !== "succeeded"}
          onChange={() => onChoose(candidate.id)}
        />
        <CandidateName {...candidate} />
        {evaluation && candidate.id === job.best && <span className="badge succeeded">Best</span>}
      </label>
    ) : (
      <span className="baseline-name">Baseline: always “{cellText(baseline?.class)}”</span>
    );
  return (
    <Card
      title="Ranking"
      hint={
        evaluation
          ? `Scored on ${evaluationText(evaluation)}${lowerIsBetter(metric) ? "; lower is better" : ""}. Choose a row to look into it.`
          : "This build had no evaluation rows, so the candidates stand in the order that was asked for."
      }
    >
      <Table
        label="Ranking"
        items={lines}
        keyOf={({ candidate }) => candidate?.id ?? ""}
        rowClass={({ candidate }) =>
          candidate ? (candidate.id === chosen ? "chosen" : undefined) : "baseline"
        }
        columns={[
          { title: "Classifier", cell: name },
          ...scoreColumns(job, metric),
          candidates.some(({ test_metrics }) => test_metrics) && {
            title: `Test ${METRIC_LABELS[metric]}`,
            className: "number minor",
            cell: ({ candidate }) => candidate && score(candidate.test_metrics?.[metric]),
          },
          {
            title: "Fit",
            className: "number minor muted",
            cell: ({ candidate }) => candidate && duration(candidate.fit_seconds),
          },
          {
            title: "Worker",
            className: "minor muted tight",
            cell: ({ candidate }) => (
              <span className="clip worker" title={candidate?.worker ?? undefined}>
                {candidate?.worker}
              </span>
            ),
          },
        ]}
      />
      <Pager page={page} onTurn={turn} />
    </Card>
  );
}
