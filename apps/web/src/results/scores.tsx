import type { Candidate, MetricName, Metrics } from "@modelbuilder/contracts";
import type { ReactNode } from "react";
import { useClassifierName } from "../api/queries.ts";
import { METRIC_LABELS, paramsText, score } from "../format.ts";

interface Scored {
  metrics: Metrics | null;
  metrics_std?: Metrics | null;
}

export function Score({ of, metric }: { of: Scored; metric: MetricName }): ReactNode {
  const spread = of.metrics_std?.[metric];
  return (
    <span>
      {score(of.metrics?.[metric])}
      {spread !== undefined && <span className="hint"> ±{spread.toFixed(3)}</span>}
    </span>
  );
}

/** The first, then the others that any of the rows has. */
export function metricsToShow(first: MetricName, others: MetricName[], rows: Scored[]): MetricName[] {
  const present = others.filter((name) => rows.some(({ metrics }) => metrics?.[name] !== undefined));
  return [...new Set([first, ...present])];
}

export function CandidateName({
  id,
  classifier,
  params,
}: Pick<Candidate, "id" | "classifier" | "params">): ReactNode {
  const nameOf = useClassifierName();
  return (
    <span className="candidate">
      <span>
        {nameOf(classifier)} <code className="faint">{id}</code>
      </span>
      {Object.keys(params).length > 0 && <span className="hint">{paramsText(params)}</span>}
    </span>
  );
}

interface Ranked {
  best: string | null;
  metric: MetricName | null;
  candidates: Candidate[];
}

export function BestCandidate({ best, metric, candidates }: Ranked): ReactNode {
  const nameOf = useClassifierName();
  const winner = candidates.find(({ id }) => id === best);
  if (!winner) return null;
  return (
    <span>
      {metric && winner.metrics && (
        <strong>
          {METRIC_LABELS[metric]} {score(winner.metrics[metric])}{" "}
        </strong>
      )}
      <span className="muted minor">{nameOf(winner.classifier)}</span>
    </span>
  );
}
