import { ApiError, Client } from "@modelbuilder/client";
import { hasEnded, type ImportOptions, type Job } from "@modelbuilder/contracts";
import { useSyncExternalStore } from "react";
import { client, refresh } from "../api/client.ts";
import { progressFetch } from "./progress-fetch.ts";

export interface ImportPlan {
  name: string;
  /** A file, or a URL. */
  source: File | string;
  options: ImportOptions;
}

export interface Import extends ImportPlan {
  id: number;
  state: "name-taken" | "sending" | "queued" | "reading" | "failed";
  progress: number;
  error?: string;
  jobId?: string;
  abort: AbortController;
}

// Imports live outside any view, so that they go on while people look at something else.
let imports: Import[] = [];
let lastId = 0;
const listeners = new Set<() => void>();
const plansByJob = new Map<string, ImportPlan>();

function publish(next: Import[]): void {
  imports = next;
  for (const listener of listeners) listener();
}

function update(id: number, changes: Partial<Import>): void {
  publish(imports.map((entry) => (entry.id === id ? { ...entry, ...changes } : entry)));
}

function subscribe(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

export function useImports(): Import[] {
  return useSyncExternalStore(subscribe, () => imports);
}

/** The service keeps the table and not the file, so a correction needs the file again. */
export function planOf(jobId: string): ImportPlan | undefined {
  return plansByJob.get(jobId);
}

function send({ id, name, source, options, abort: { signal } }: Import): Promise<Job> {
  if (typeof source === "string")
    return client.datasets.importUrl({ ...options, name, url: source }, { signal });
  const fetch = progressFetch((progress) => update(id, { progress }));
  return new Client({ url: location.origin, fetch }).datasets.upload(name, source, { ...options, signal });
}

async function isTaken({ id, name }: Import): Promise<boolean> {
  if (imports.some((other) => other.id < id && other.name === name && other.state !== "failed")) return true;
  try {
    await client.datasets.get(name);
    return true;
  } catch (error) {
    if (error instanceof ApiError && error.status === 404) return false;
    throw error;
  }
}

async function run(entry: Import, mayReplace: boolean): Promise<void> {
  if (!mayReplace && (await isTaken(entry))) return update(entry.id, { state: "name-taken" });
  let job = await send(entry);
  plansByJob.set(job.id, entry);
  // A browser has six connections to a host, and a stream of events for each dropped file could hold them all.
  while (!hasEnded(job.status)) {
    update(entry.id, { jobId: job.id, state: job.status === "queued" ? "queued" : "reading" });
    job = await client.jobs.get(job.id, { wait: 1, signal: entry.abort.signal });
  }
  if (job.status === "failed") throw new Error(job.error?.message);
  dismissImport(entry);
  refresh();
}

export function startImport({ name, source, options }: ImportPlan, { mayReplace = false } = {}): void {
  const abort = new AbortController();
  const entry: Import = { name, source, options, id: ++lastId, state: "sending", progress: 0, abort };
  publish([...imports, entry]);
  run(entry, mayReplace).catch((error: Error) => update(entry.id, { state: "failed", error: error.message }));
}

export function dismissImport({ id, abort }: Import): void {
  abort.abort();
  publish(imports.filter((entry) => entry.id !== id));
}

export async function cancelImport(entry: Import): Promise<void> {
  if (entry.jobId && entry.state !== "failed") await client.jobs.cancel(entry.jobId);
  dismissImport(entry);
}

addEventListener("beforeunload", (event) => {
  if (imports.some(({ state }) => state === "sending")) event.preventDefault();
});
