import {
  type Candidate,
  type Job,
  leadingCandidates,
  lowerIsBetter,
  type MetricName,
  type Metrics,
} from "@modelbuilder/contracts";
import { type ReactNode, useId, useState } from "react";
import {
  amount,
  cellText,
  duration,
  evaluationText,
  figure,
  METRIC_LABELS,
  plural,
  score,
} from "../format.ts";
import { Card } from "../ui/layout.tsx";
import { Bar } from "../ui/marks.tsx";
import { Pager } from "../ui/pager.tsx";
import { usePageOf } from "../ui/paging.ts";
import { Table, type TableColumn } from "../ui/table.tsx";
import { Members } from "./members.tsx";
import { CandidateName, intervalText, otherMetrics, Score } from "./scores.tsx";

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

const USUAL: MetricName[] = ["auc", "accuracy", "f1", "log_loss", "rmse", "mae", "r2"];
const DECIDING: MetricName[] = ["auc", "precision", "recall"];

function hintOf({ evaluation, positive_class }: Job, metric: MetricName): string {
  if (!evaluation)
    return "This build had no evaluation rows, so the candidates stand in the order that was asked for.";
  const positive = positive_class === null ? "" : ` The positive class is “${cellText(positive_class)}”.`;
  return `Scored on ${evaluationText(evaluation)}${lowerIsBetter(metric) ? "; lower is better" : ""}.${positive} Choose a row to look into it.`;
}

function scoreColumns(
  candidates: Candidate[],
  { baseline }: Job,
  metric: MetricName,
): (TableColumn<Line> | false)[] {
  if (candidates.every(({ metrics }) => metrics === null)) return [];
  const floor = baseline?.metrics[metric];
  const values = candidates.map(({ metrics }) => metrics?.[metric] ?? 0);
  const full = lowerIsBetter(metric) ? Math.max(floor ?? 0, ...values) || 1 : 1;
  const decides = candidates.some(({ threshold }) => threshold !== null);
  const others = otherMetrics(metric, decides ? DECIDING : USUAL, candidates);
  const ranked = (line: Line): ReactNode =>
    line.candidate?.error ? (
      <p className="wrap bad-text">{line.candidate.error.message}</p>
    ) : (
      <span className="ranked">
        <Score of={line.candidate?.metric_interval ? { metrics: line.metrics } : line} metric={metric} />
        <Bar
          fraction={(line.metrics?.[metric] ?? 0) / full}
          mark={floor === undefined ? undefined : floor / full}
        />
      </span>
    );
  return [
    { title: METRIC_LABELS[metric], className: "main-score", cell: ranked },
    candidates.some(({ metric_interval }) => metric_interval) && {
      title: "95% interval",
      className: "digits minor muted",
      cell: ({ candidate }) => candidate && intervalText(candidate),
    },
    ...others.map((name) => ({
      title: METRIC_LABELS[name],
      className: "number minor",
      cell: ({ metrics }: Line) => score(metrics?.[name]),
    })),
    decides && {
      title: "Threshold",
      className: "number minor",
      cell: ({ candidate }) => figure(candidate?.threshold),
    },
  ];
}

export function Ranking({ job, metric, chosen, onChoose }: Props): ReactNode {
  const { baseline, evaluation } = job;
  const [showsAll, setShowsAll] = useState(false);
  const leaders = job.search ? leadingCandidates(job.candidates, metric) : job.candidates;
  const candidates = job.candidates.filter(
    (each) => showsAll || each.id === chosen || leaders.includes(each),
  );
  const [page, turn] = usePageOf(candidates, 15, {
    showing: candidates.findIndex(({ id }) => id === chosen),
  });
  const members = job.candidates.find(({ id }) => id === job.best)?.members;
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
        {candidate.tied_with_best && candidate.id !== job.best && (
          <span className="badge queued" title="These rows cannot tell it from the best.">
            Tied
          </span>
        )}
      </label>
    ) : (
      <span className="baseline-name">
        Baseline: always{" "}
        {job.task === "regression" ? amount(Number(baseline?.class)) : `“${cellText(baseline?.class)}”`}
      </span>
    );
  const fold = leaders.length < job.candidates.length && (
    <button type="button" className="button" onClick={() => setShowsAll(!showsAll)}>
      {showsAll
        ? "Show the best of each classifier"
        : `Show all ${plural(job.candidates.length, "candidate")}`}
    </button>
  );
  return (
    <Card title="Ranking" hint={hintOf(job, metric)} actions={fold}>
      <Table
        label="Ranking"
        items={lines}
        keyOf={({ candidate }) => candidate?.id ?? ""}
        rowClass={({ candidate }) =>
          candidate ? (candidate.id === chosen ? "chosen" : undefined) : "baseline"
        }
        columns={[
          { title: "Classifier", cell: name },
          ...scoreColumns(candidates, job, metric),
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
          !job.search && {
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
      {members && <Members members={members} onChoose={onChoose} />}
    </Card>
  );
}
