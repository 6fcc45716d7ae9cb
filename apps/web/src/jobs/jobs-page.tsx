import { type Job, type JobKind, type Status, statusSchema } from "@modelbuilder/contracts";
import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { FlaskConical } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { client } from "../api/client.ts";
import { LIVE_MS } from "../api/queries.ts";
import { percent, sentenceCase } from "../format.ts";
import { BestCandidate } from "../results/scores.tsx";
import { useAddress } from "../ui/address.ts";
import { type Choice, Options, Segments } from "../ui/fields.tsx";
import { PageHeader } from "../ui/layout.tsx";
import { StatusBadge, WarningCount } from "../ui/marks.tsx";
import { Pager, usePaging } from "../ui/pager.tsx";
import { Empty, Loaded } from "../ui/states.tsx";
import { Table } from "../ui/table.tsx";
import { Ago, Elapsed } from "../ui/time.tsx";
import { jobAddress, jobTitle } from "./describe.ts";
import { StartBuild } from "./start-build.tsx";

const STATUSES: Choice[] = [
  ["", "Any status"],
  ...statusSchema.options.map((status): Choice => [status, sentenceCase(status)]),
];

function Outcome({ job }: { job: Job }): ReactNode {
  if (job.status === "running")
    return <span className="muted">{`${sentenceCase(job.stage)}, ${percent(job.progress)}`}</span>;
  if (job.status === "failed") return <span className="clip muted">{job.error?.message}</span>;
  return (
    <span className="inline">
      <BestCandidate {...job} />
      <WarningCount codes={job.warnings.map(({ code }) => code)} />
    </span>
  );
}

function JobTable({ jobs }: { jobs: Job[] }): ReactNode {
  return (
    <Table
      label="Jobs"
      items={jobs}
      keyOf={({ id }) => id}
      columns={[
        {
          title: "Name",
          cell: (job) => (
            <Link className="name" to={jobAddress(job)}>
              {jobTitle(job)}
            </Link>
          ),
        },
        { title: "Status", cell: ({ status }) => <StatusBadge status={status} /> },
        { title: "Result", cell: (job) => <Outcome job={job} /> },
        {
          title: "Time",
          className: "number minor muted",
          cell: (job) => <Elapsed from={job.started_at} to={job.finished_at} />,
        },
        { title: "Submitted", className: "number minor muted", cell: (job) => <Ago time={job.created_at} /> },
      ]}
    />
  );
}

export function JobsPage(): ReactNode {
  const [read, change] = useAddress();
  const kind = (read("kind") || "build") as JobKind;
  const status = (read("status") || undefined) as Status | undefined;
  const paging = usePaging(25, `${kind} ${status}`);
  const filter = { kind, status, offset: paging.offset, limit: paging.limit };
  const jobs = useQuery({
    queryKey: ["jobs", filter],
    queryFn: () => client.jobs.list(filter),
    refetchInterval: LIVE_MS,
    placeholderData: keepPreviousData,
  });
  const empty =
    kind === "build" && !status ? (
      <Empty icon={FlaskConical} title="No builds yet" action={<StartBuild />}>
        A build trains several classifiers on one table and ranks them.
      </Empty>
    ) : (
      <Empty title="No such jobs" />
    );
  return (
    <>
      <PageHeader title="Builds">Every build, and the other jobs, newest first.</PageHeader>
      <div className="card">
        <header>
          <Segments
            label="Kind"
            value={kind}
            choices={[
              ["build", "Builds"],
              ["import", "Imports"],
              ["predict", "Predictions"],
              ["transform", "Transforms"],
            ]}
            onChange={(value) => change({ kind: value })}
          />
          <select
            aria-label="Status"
            value={status ?? ""}
            onChange={({ target }) => change({ status: target.value })}
          >
            <Options choices={STATUSES} />
          </select>
        </header>
        <Loaded query={jobs}>
          {({ items, total }) => (
            <>
              {items.length > 0 ? <JobTable jobs={items} /> : empty}
              <Pager paging={paging} total={total} />
            </>
          )}
        </Loaded>
      </div>
    </>
  );
}
