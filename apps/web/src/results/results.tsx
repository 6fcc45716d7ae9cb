import type { Candidate, Job } from "@modelbuilder/contracts";
import { keepPreviousData, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { explanationQuery, useClassifierName } from "../api/queries.ts";
import { cellText, versionRef } from "../format.ts";
import { buildRequestOf } from "../jobs/describe.ts";
import { useAddress } from "../ui/address.ts";
import { Card } from "../ui/layout.tsx";
import { Loaded } from "../ui/states.tsx";
import { firstTrained } from "./chosen.ts";
import { Confusion } from "./confusion.tsx";
import { Importances } from "./importances.tsx";
import { Predictions } from "./predictions.tsx";
import { Ranking } from "./ranking.tsx";
import { RocCard } from "./roc-card.tsx";

/** As many as have a colour of their own. */
const MOST_CURVES = 8;

interface InsightProps {
  job: Job;
  modelRef: string;
  chosen: Candidate;
  title: string;
}

function Insights({ job, modelRef, chosen, title }: InsightProps): ReactNode {
  const explanation = useQuery({
    ...explanationQuery(modelRef, chosen.id),
    placeholderData: keepPreviousData,
  });
  const plotted = job.candidates
    .filter(({ metrics }) => job.classes?.length === 2 && metrics?.auc !== undefined)
    .filter((candidate, index) => index < MOST_CURVES - 1 || candidate === chosen);
  const sources = plotted.map((candidate) => ({
    name: candidate.id,
    modelRef,
    candidate,
    isChosen: candidate === chosen,
  }));
  return (
    <Loaded query={explanation}>
      {(data) => (
        <div className="insights">
          {sources.length > 0 && (
            <RocCard
              sources={sources}
              hint={`For “${cellText(job.classes?.[1])}”. Nearer the top left is better.`}
            />
          )}
          <Card title="Confusion matrix" hint={title}>
            <Confusion explanation={data} />
          </Card>
          <Card
            title="Importances"
            hint={`${title}${data.importances.length > 0 ? `, by ${data.importance_method.replaceAll("_", " ")}` : ""}`}
          >
            <Importances explanation={data} />
          </Card>
        </div>
      )}
    </Loaded>
  );
}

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
      {job.model && <Insights job={job} modelRef={versionRef(job.model)} chosen={chosen} title={title} />}
      {test && <Predictions job={job} candidate={chosen.id} hint={`${title}, on ${test}`} />}
    </>
  );
}
