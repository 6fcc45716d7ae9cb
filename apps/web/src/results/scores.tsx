import { type Candidate, ENSEMBLE, type Job, type MetricName, type Metrics } from "@modelbuilder/contracts";
import type { ReactNode } from "react";
import { useClassifierName } from "../api/queries.ts";
import { amount, METRIC_LABELS, paramsText, score } from "../format.ts";
import { WarningCount } from "../ui/warnings.tsx";

interface Scored {
  metrics: Metrics | null;
  metrics_std?: Metrics | null;
}

export function Score({ of, metric }: { of: Scored; metric: MetricName }): ReactNode {
  const spread = of.metrics_std?.[metric];
  return (
    <span>
      {score(of.metrics?.[metric])}
      {spread !== undefined && (
        <span className="hint"> ±{spread >= 10 ? amount(spread) : spread.toFixed(3)}</span>
      )}
    </span>
  );
}

export function intervalText({ metric_interval }: Pick<Candidate, "metric_interval">): string {
  return metric_interval?.map(score).join(" to ") ?? "";
}

/** Those of the wanted metrics that any of the rows has, beside the one that ranks. */
export function otherMetrics(ranking: MetricName, wanted: MetricName[], rows: Scored[]): MetricName[] {
  return wanted.filter(
    (name) => name !== ranking && rows.some(({ metrics }) => metrics?.[name] !== undefined),
  );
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
        {nameOf(classifier)} {id !== ENSEMBLE && <code className="faint">{id}</code>}
      </span>
      {Object.keys(params).length > 0 && (
        <span className="hint clip" title={paramsText(params)}>
          {paramsText(params)}
        </span>
      )}
    </span>
  );
}

type Ranked = Pick<Job, "best" | "metric" | "candidates" | "warnings">;

function BestCandidate({ best, metric, candidates }: Ranked): ReactNode {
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

/** A build in one line of a list. A score never goes without its warnings. */
export function BuildSummary({ build }: { build: Ranked }): ReactNode {
  return (
    <span className="inline">
      <BestCandidate {...build} />
      <WarningCount codes={build.warnings.map(({ code }) => code)} />
    </span>
  );
}
