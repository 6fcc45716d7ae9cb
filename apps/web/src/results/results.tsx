import type { Job } from "@modelbuilder/contracts";
import type { ReactNode } from "react";
import { useClassifierName } from "../api/queries.ts";
import { buildRequestOf } from "../jobs/describe.ts";
import { useAddress } from "../ui/address.ts";
import { firstTrained } from "./chosen.ts";
import { Insights } from "./insights.tsx";
import { Predictions } from "./predictions.tsx";
import { Ranking } from "./ranking.tsx";

export function Results({ job }: { job: Job }): ReactNode {
  const [read, change] = useAddress();
  const nameOf = useClassifierName();
  const chosen = firstTrained(job.candidates, [read("candidate"), job.best]);
  if (!chosen || !job.metric) return null;
  const title = `${nameOf(chosen.classifier)}${chosen.id === chosen.classifier ? "" : ` (${chosen.id})`}`;
  const test = buildRequestOf(job).test_filename;
  return (
    <>
      <Ranking
        job={job}
        metric={job.metric}
        chosen={chosen.id}
        onChoose={(id) => change({ candidate: id })}
      />
      {job.model && <Insights job={job} model={job.model} chosen={chosen} title={title} />}
      {test && <Predictions job={job} candidate={chosen.id} hint={`${title}, on ${test}`} />}
    </>
  );
}
