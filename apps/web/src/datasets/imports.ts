import { ApiError, Client } from "@modelbuilder/client";
import { hasEnded, type ImportOptions, type Job } from "@modelbuilder/contracts";
import { useSyncExternalStore } from "react";
import { client, isRefusal, refresh } from "../api/client.ts";
import { LIVE_MS } from "../api/queries.ts";
import { type ColumnEdit, withEdits } from "./column-edits.ts";
import { progressFetch } from "./progress-fetch.ts";

export interface ImportPlan {
  name: string;
  /** A file, or a URL. */
  source: File | string;
  options: ImportOptions;
  /** Kept apart from the options, so that a correction which fails can be opened again as it was typed. */
  edits?: ColumnEdit[];
  mayReplace?: boolean;
}

export interface Import extends ImportPlan {
  id: number;
  state: "name-taken" | "sending" | "queued" | "reading" | "cut-off" | "failed";
  progress: number;
  error?: string;
  jobId?: string;
  abort: AbortController;
}

// Imports live outside any view, so that they go on while people look at something else.
let imports: Import[] = [];
let lastId = 0;
const listeners = new Set<() => void>();
const sourcesByJob = new Map<string, ImportPlan["source"]>();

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
export function sourceOf(jobId: string): ImportPlan["source"] | undefined {
  return sourcesByJob.get(jobId);
}

/** An upload that cannot read its file fails just as one that cannot reach the service does. */
async function checkReadable(file: File): Promise<void> {
  try {
    await file.slice(0, 1).arrayBuffer();
  } catch {
    throw new Error(`${file.name} cannot be read. It is a folder, or has changed since it was chosen.`);
  }
}

async function send({
  id,
  name,
  source,
  options: given,
  edits = [],
  abort: { signal },
}: Import): Promise<Job> {
  const options = withEdits(given, edits);
  if (typeof source === "string")
    return client.datasets.importUrl({ ...options, name, url: source }, { signal });
  await checkReadable(source);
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
    if (error instanceof ApiError && error.code === "dataset_not_ready") return true;
    throw error;
  }
}

/** A job outlives a restart of the gateway, so a lost connection is no failure of the import. */
async function ask({ id, abort: { signal } }: Import, jobId: string): Promise<Job> {
  for (;;) {
    try {
      // A browser has six connections to a host, and a stream of events for each dropped file could hold them all.
      return await client.jobs.get(jobId, { wait: 1, signal });
    } catch (error) {
      if (signal.aborted || isRefusal(error)) throw error;
      update(id, { state: "cut-off" });
      await new Promise((resolve) => setTimeout(resolve, LIVE_MS));
    }
  }
}

async function run(entry: Import): Promise<void> {
  if (!entry.mayReplace && (await isTaken(entry))) return update(entry.id, { state: "name-taken" });
  let job = await send(entry);
  sourcesByJob.set(job.id, entry.source);
  while (!hasEnded(job.status)) {
    update(entry.id, { jobId: job.id, state: job.status === "queued" ? "queued" : "reading" });
    job = await ask(entry, job.id);
  }
  if (job.status !== "succeeded") throw new Error(job.error?.message ?? "The import was cancelled.");
  dismissImport(entry);
  refresh();
}

export function startImport({ name, source, options, edits, mayReplace }: ImportPlan): void {
  const plan = { name, source, options, edits, mayReplace };
  const entry: Import = {
    ...plan,
    id: ++lastId,
    state: "sending",
    progress: 0,
    abort: new AbortController(),
  };
  publish([...imports, entry]);
  run(entry).catch((error: Error) => update(entry.id, { state: "failed", error: error.message }));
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
