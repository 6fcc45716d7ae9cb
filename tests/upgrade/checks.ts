// Checks of a service that has opened a released home. Each gives what it finds changed, one line each.
import { Store } from "@modelbuilder/store";
import type { Service } from "../support/service.ts";
import { ask, type Exchange, type Json, predictionCollections } from "./answers.ts";
import { changes } from "./changes.ts";
import type { Recorded } from "./fill.ts";

/** For what is computed anew. XGBoost counts in 32 bits, so another order of its sums moves the seventh digit. */
export const TOLERANCE = 1e-6;

export async function changedAnswers({ url }: Pick<Service, "url">, exchanges: Exchange[], tolerance = 0) {
  const found: string[] = [];
  for (const { path, json, answer } of exchanges) {
    found.push(...changes(answer, await ask(url, path, json), tolerance, `${path} `));
  }
  return found;
}

/** A migration may start a running job afresh, so of such a job only what was asked for must read the same. */
function withoutProgress(_key: string, value: Json) {
  if (value?.status !== "running" || !value.kind) return value;
  const { id, kind, status, request, created_at } = value;
  const candidates = value.candidates.map(({ id, classifier, params }: Json) => ({ id, classifier, params }));
  return { id, kind, status, request, created_at, candidates };
}

/** Ask before a worker runs, as the lists change once the unfinished jobs go on. */
export function changedRecords(service: Pick<Service, "url">, { stored }: Recorded) {
  return changedAnswers(service, JSON.parse(JSON.stringify(stored), withoutProgress));
}

/** The first document describes the candidate and may gain fields. The others are rows, and may not. */
export async function changedCollections({ mongoUrl }: Pick<Service, "mongoUrl">, { collections }: Recorded) {
  const now = await predictionCollections(mongoUrl);
  const asText = (all: typeof now) =>
    Object.fromEntries(
      Object.entries(all).map(([name, [head, ...rows]]) => [
        name,
        [head, ...rows.map((row) => JSON.stringify(row))],
      ]),
    );
  return changes(asText(collections), asText(now));
}

/** Clears at once what a worker would clear in time, so that a file which the migrated records fail to name is missed. */
export async function sweepNow({ mongoUrl }: Pick<Service, "mongoUrl">) {
  const store = await Store.open(mongoUrl, { patienceMs: 30_000 });
  const rule = { retentionMs: Date.now(), graceMs: 0 };
  try {
    // The first run only marks an unused revision.
    await store.sweep.run(rule);
    await store.sweep.run(rule);
  } finally {
    await store.close();
  }
}
