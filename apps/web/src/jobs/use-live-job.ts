import { hasEnded, type Job } from "@modelbuilder/contracts";
import { type UseQueryResult, useQuery } from "@tanstack/react-query";
import { useEffect, useState } from "react";
import { cache, client, refresh } from "../api/client.ts";
import { jobQuery } from "../api/queries.ts";

export function useLiveJob(id: string): { query: UseQueryResult<Job>; isCutOff: boolean } {
  const query = useQuery(jobQuery(id));
  const [isCutOff, setCutOff] = useState(false);
  const isActive = query.data !== undefined && !hasEnded(query.data.status);

  useEffect(() => {
    if (!isActive) return;
    const leaving = new AbortController();
    const { signal } = leaving;
    async function follow(): Promise<void> {
      const { queryKey } = jobQuery(id);
      const onDisconnect = (): void => setCutOff(true);
      for await (const job of client.jobs.follow(id, { signal, patience: Infinity, onDisconnect })) {
        // An answer that is still on its way would put an older state over this one.
        await cache.cancelQueries({ queryKey });
        cache.setQueryData(queryKey, job);
        setCutOff(false);
      }
    }
    // Reading the job once more shows why it cannot be followed.
    follow().catch(() => signal.aborted || refresh());
    return () => leaving.abort();
  }, [id, isActive]);

  return { query, isCutOff: isActive && isCutOff };
}
