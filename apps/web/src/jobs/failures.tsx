import type { Job, JobError } from "@modelbuilder/contracts";
import type { ReactNode } from "react";
import { Notice } from "../ui/states.tsx";
import { buildRequestOf, jobNoun } from "./describe.ts";
import { Listing } from "./listing.tsx";

function Failure({ subject, error, code }: { subject: string; error: JobError; code?: string }): ReactNode {
  return (
    <Notice tone="bad" title={`${subject} failed${error.line === undefined ? "" : ` at line ${error.line}`}`}>
      <p>{error.message}</p>
      {code !== undefined && error.line !== undefined && <Listing code={code} failedLine={error.line} />}
    </Notice>
  );
}

/** The job's error, and those of custom estimators, each at its line. Other candidates' are in their rows. */
export function Failures({ job }: { job: Job }): ReactNode {
  const { preprocessor_code, classificators_list = [] } = buildRequestOf(job);
  const script = job.stage === "preprocess" ? preprocessor_code : undefined;
  // A custom estimator is one candidate, numbered in the order of the request.
  const codes = classificators_list.flatMap((item) => (typeof item === "string" ? [] : (item.code ?? [])));
  const customs = job.candidates
    .filter(({ classifier }) => classifier === "custom")
    .toSorted((a, b) => a.id.localeCompare(b.id, "en", { numeric: true }));
  return (
    <>
      {job.status === "failed" && job.error && (
        <Failure
          subject={script && job.error.line ? "The script" : `This ${jobNoun(job)}`}
          error={job.error}
          code={script}
        />
      )}
      {customs.map(
        ({ id, error }, index) =>
          error?.line !== undefined && (
            <Failure
              key={id}
              subject={id}
              error={error}
              code={codes.length === customs.length ? codes[index] : undefined}
            />
          ),
      )}
    </>
  );
}
