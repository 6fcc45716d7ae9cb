import { hasEnded, type Job } from "@modelbuilder/contracts";
import { keepPreviousData, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { client } from "../api/client.ts";
import { LIVE_MS } from "../api/queries.ts";
import { Card, Scroller } from "../ui/layout.tsx";
import { Loaded } from "../ui/states.tsx";

export function Output({ job, hasCode }: { job: Job; hasCode: boolean }): ReactNode {
  const isOver = hasEnded(job.status);
  const logs = useQuery({
    queryKey: ["logs", job.id, isOver],
    queryFn: () => client.jobs.logs(job.id),
    refetchInterval: !isOver && LIVE_MS / 2,
    placeholderData: keepPreviousData,
  });
  if (!hasCode && !logs.data) return null;
  return (
    <Card title="Output">
      <Loaded query={logs}>
        {(text) =>
          text ? (
            <div className="code output">
              <Scroller label="What the code printed">
                <pre>{text}</pre>
              </Scroller>
            </div>
          ) : (
            <p className="muted">The code has printed nothing{isOver ? "" : " yet"}.</p>
          )
        }
      </Loaded>
    </Card>
  );
}
