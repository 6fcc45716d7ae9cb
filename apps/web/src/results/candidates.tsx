import { type Candidate, hasEnded, type Job, leadingCandidates } from "@modelbuilder/contracts";
import type { ReactNode } from "react";
import { duration, METRIC_LABELS, NONE } from "../format.ts";
import { Card } from "../ui/layout.tsx";
import { StatusBadge } from "../ui/marks.tsx";
import { Pager } from "../ui/pager.tsx";
import { usePageOf } from "../ui/paging.ts";
import { Table } from "../ui/table.tsx";
import { CandidateName, Score } from "./scores.tsx";

function State({
  candidate: { id, status, progress, attempts, error },
}: {
  candidate: Candidate;
}): ReactNode {
  return (
    <>
      <span className="inline">
        <StatusBadge status={status} />
        {status === "running" && <progress aria-label={`Progress of ${id}`} value={progress || undefined} />}
        {attempts > 1 && <span className="hint">attempt {attempts}</span>}
      </span>
      {status === "failed" && <p className="wrap bad-text">{error?.message}</p>}
    </>
  );
}

/** A build's candidates while there is no ranking: before it ends, and after a failure or a cancel. */
export function Candidates({ job }: { job: Job }): ReactNode {
  const { metric, status } = job;
  const leaders = job.search && metric && leadingCandidates(job.candidates, metric);
  const isFolded = leaders && status !== "failed";
  const open = job.candidates.filter((candidate) => !hasEnded(candidate.status));
  const candidates = isFolded ? [...new Set([...leaders, ...open])] : job.candidates;
  const [page, turn] = usePageOf(candidates, 25);
  const neverBegan = hasEnded(status) && candidates.every(({ worker }) => worker === null);
  if (candidates.length === 0 || neverBegan) return null;
  return (
    <Card title="Candidates" hint={isFolded && "The best of each classifier so far, and those at work."}>
      <Table
        label="Candidates"
        items={page.items}
        keyOf={({ id }) => id}
        columns={[
          { title: "Classifier", cell: (candidate) => <CandidateName {...candidate} /> },
          { title: "Status", className: "state", cell: (candidate) => <State candidate={candidate} /> },
          { title: "Worker", className: "muted", cell: ({ worker }) => worker ?? NONE },
          metric !== null && {
            title: METRIC_LABELS[metric],
            className: "number",
            cell: (candidate) => <Score of={candidate} metric={metric} />,
          },
          { title: "Fit", className: "number minor muted", cell: ({ fit_seconds }) => duration(fit_seconds) },
        ]}
      />
      <Pager page={page} onTurn={turn} />
    </Card>
  );
}
