import type { WorkerInfo } from "@modelbuilder/contracts";
import { useQuery } from "@tanstack/react-query";
import { ArrowUpRight } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { client } from "../api/client.ts";
import { LIVE_MS, useWorkers } from "../api/queries.ts";
import { bytes, count, sentenceCase } from "../format.ts";
import { Card, Facts, PageHeader } from "../ui/layout.tsx";
import { Loaded, Notice } from "../ui/states.tsx";
import { Ago, Elapsed } from "../ui/time.tsx";
import { NoWorkers } from "./no-workers.tsx";

const LINKS = [
  ["/admin/queues", "Bull Board"],
  ["/docs", "API reference"],
  ["/metrics", "Metrics"],
];

function Queues(): ReactNode {
  const queues = useQuery({ queryKey: ["queues"], queryFn: () => client.queues(), refetchInterval: LIVE_MS });
  return (
    <Card title="Queues">
      <Loaded query={queues}>
        {({ items }) => (
          <ul className="queues">
            {items.map(({ name, waiting, active, delayed }) => (
              <li key={name} className="tile" data-busy={waiting + active + delayed > 0}>
                <h3>{sentenceCase(name)}</h3>
                <p>
                  <strong>{count(waiting)}</strong> <span className="hint">waiting</span>
                </p>
                <p className="hint">
                  {count(active)} active{delayed > 0 && `, ${count(delayed)} delayed`}
                </p>
              </li>
            ))}
          </ul>
        )}
      </Loaded>
    </Card>
  );
}

function Worker({ worker }: { worker: WorkerInfo }): ReactNode {
  const { engine, tasks } = worker;
  const activity = tasks.length > 0 ? ["running", "Busy"] : ["succeeded", "Idle"];
  const [tone, state] = worker.draining ? ["warn", "Draining"] : activity;
  return (
    <Card title={worker.id} actions={<span className={`badge ${tone}`}>{state}</span>}>
      <Facts
        items={[
          ["Host", worker.host],
          ["Cores", worker.cores],
          ["Engine", sentenceCase(engine.state)],
          ["Spark master", engine.master],
          ["Engine memory", engine.memory_bytes && bytes(engine.memory_bytes)],
          ["Restarts", engine.restarts],
          ["Sandbox", engine.sandbox ? "On" : "Off"],
          ["Started", <Ago key="started" time={worker.started_at} />],
        ]}
      />
      {!engine.sandbox && engine.sandbox_reason && (
        <Notice tone="warn" title="Scripts run without a sandbox here">
          <p>{engine.sandbox_reason}</p>
        </Notice>
      )}
      <ul className="entries" aria-label="Tasks">
        {tasks.map(({ job_id, stage, candidate, started_at }) => (
          <li key={`${job_id} ${stage} ${candidate}`} className="spread">
            <Link to={`/jobs/${job_id}`}>
              {sentenceCase(stage)} {candidate}
            </Link>
            <span className="muted">
              <Elapsed from={started_at} to={null} />
            </span>
          </li>
        ))}
      </ul>
    </Card>
  );
}

export function WorkersPage(): ReactNode {
  const workers = useWorkers();
  const links = LINKS.map(([href, text]) => (
    <a key={href} className="button" href={href} target="_blank" rel="noreferrer">
      {text} <ArrowUpRight />
    </a>
  ));
  return (
    <>
      <PageHeader title="Workers" actions={links}>
        Who is at work, and how much is waiting.
      </PageHeader>
      <NoWorkers />
      <Queues />
      <Loaded query={workers}>
        {(items) => items.map((worker) => <Worker key={worker.id} worker={worker} />)}
      </Loaded>
    </>
  );
}
