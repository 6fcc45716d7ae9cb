import { setImmediate as endOfTurn } from "node:timers/promises";
import type { JobRecord, RevisionRef, Store } from "@modelbuilder/store";

export interface Pinned {
  ref: RevisionRef;
  /** Null while the revision is still being made. */
  columns: string[] | null;
}

/**
 * The reads that every submission and poll makes, as a query costs the gateway more than the rest of the request.
 * Those who ask in one turn of the event loop share one. It starts after all of them have asked, and nothing is
 * kept, so no answer is older than its question.
 */
export interface SharedReads {
  job(id: string): Promise<JobRecord | null>;
  /** The revision that a job submitted now is given. */
  pin(dataset: string): Promise<Pinned | null>;
  countQueued(): Promise<number>;
}

export function shareReads(store: Store): SharedReads {
  const jobs = oncePerTurn(async (ids: string[]) => {
    const found = await store.jobs.getMany(ids);
    return new Map(found.map((job) => [job._id, job]));
  });
  const pins = oncePerTurn(async (names: string[]) => new Map(names.map((name) => [name, pin(store, name)])));
  return {
    job: async (id) => (await jobs(id)).get(id) ?? null,
    pin: async (name) => (await pins(name)).get(name) ?? null,
    countQueued: oncePerTurn<void, number>(() => store.jobs.countQueued()),
  };
}

async function pin({ datasets }: Store, name: string): Promise<Pinned | null> {
  const ref = await datasets.pin(name);
  if (!ref) return null;
  const revision = await datasets.revision(ref.revision);
  return { ref, columns: revision?.columns.map((column) => column.name) ?? null };
}

/** Gathers the keys of one turn, reads them in one call, and gives each caller that call's result. */
function oncePerTurn<Key, Result>(read: (keys: Key[]) => Promise<Result>): (key: Key) => Promise<Result> {
  let keys = new Set<Key>();
  let result: Promise<Result> | undefined;
  return (key) => {
    keys.add(key);
    result ??= endOfTurn().then(() => {
      const asked = [...keys];
      keys = new Set();
      result = undefined;
      return read(asked);
    });
    return result;
  };
}
