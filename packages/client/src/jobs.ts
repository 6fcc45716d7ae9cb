import type { DownloadFormat, Job, JobKind, Page, PageQuery, Row, Status } from "@modelbuilder/contracts";
import { type ColumnOptions, columnQuery } from "./columns.ts";
import { type Download, download } from "./download.ts";
import { isTransient } from "./errors.ts";
import { readEvents } from "./events.ts";
import { type Call, type CallOptions, type Http, route } from "./http.ts";

export interface WaitOptions extends CallOptions {
  /** Seconds to wait for the job to end; `Infinity` is allowed. The job comes back as it then stands. */
  wait?: number;
}

export interface StartOptions extends WaitOptions {
  idempotencyKey?: string;
}

export interface FollowOptions extends CallOptions {
  /** For how many seconds on end to try to reach a service that is away. Default 60. */
  patience?: number;
  onDisconnect?: (error: unknown) => void;
}

export type ListOptions<Filter = unknown> = Partial<PageQuery> & Filter & CallOptions;

type PredictionOptions = ColumnOptions & { candidate?: string };

/** Node's fetch gives up on an answer after 300 s, and many proxies after 60, so long waits go in parts. */
const LONGEST_WAIT_SECONDS = 50;
const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 4000;

function isActive(job: Job): boolean {
  return job.status === "queued" || job.status === "running";
}

function pause(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(finish, ms);
    signal?.addEventListener("abort", finish);
    function finish(): void {
      clearTimeout(timer);
      signal?.removeEventListener("abort", finish);
      resolve();
    }
  });
}

/** Makes a request that answers a job, then asks after that job until it ends or the wait is over. */
export async function requestJob(http: Http, path: string, call: Call, options: StartOptions): Promise<Job> {
  const { wait = 0, idempotencyKey, signal } = options;
  const deadline = Date.now() + wait * 1000;
  const part = (): number | undefined => {
    const left = Math.ceil((deadline - Date.now()) / 1000);
    return left > 0 ? Math.min(left, LONGEST_WAIT_SECONDS) : undefined;
  };
  let job = await http.json<Job>(path, {
    ...call,
    signal,
    query: { ...call.query, wait: part() },
    headers: idempotencyKey === undefined ? {} : { "idempotency-key": idempotencyKey },
  });
  while (isActive(job) && part() !== undefined) {
    job = await http.json<Job>(route`/jobs/${job.id}`, { signal, query: { wait: part() } });
  }
  return job;
}

export class Jobs {
  readonly #http: Http;

  constructor(http: Http) {
    this.#http = http;
  }

  list(options: ListOptions<{ status?: Status; kind?: JobKind; model?: string }> = {}): Promise<Page<Job>> {
    const { signal, ...query } = options;
    return this.#http.json("/jobs", { query, signal });
  }

  get(id: string, options: WaitOptions = {}): Promise<Job> {
    return requestJob(this.#http, route`/jobs/${id}`, {}, options);
  }

  /** Yields the job each time it changes. The last one has ended. A lost connection is made again. */
  async *follow(id: string, options: FollowOptions = {}): AsyncGenerator<Job> {
    const { signal, patience = 60, onDisconnect } = options;
    let lostAt: number | undefined;
    let pauseMs = FIRST_PAUSE_MS;
    for (;;) {
      try {
        for await (const data of readEvents(this.#http, route`/jobs/${id}/events`, { signal })) {
          const job = JSON.parse(data) as Job;
          lostAt = undefined;
          pauseMs = FIRST_PAUSE_MS;
          yield job;
          if (!isActive(job)) return;
        }
      } catch (error) {
        lostAt ??= Date.now();
        if (!isTransient(error) || Date.now() - lostAt >= patience * 1000) throw error;
        onDisconnect?.(error);
      }
      await pause(pauseMs, signal);
      pauseMs = Math.min(pauseMs * 2, LONGEST_PAUSE_MS);
    }
  }

  logs(id: string, options: CallOptions = {}): Promise<string> {
    return this.#http.text(route`/jobs/${id}/logs`, options);
  }

  predictions(id: string, options: ListOptions<PredictionOptions> = {}): Promise<Page<Row>> {
    const { signal, ...query } = options;
    return this.#http.json(route`/jobs/${id}/predictions`, { query: columnQuery(query), signal });
  }

  downloadPredictions(id: string, format: DownloadFormat, options: PredictionOptions = {}): Download {
    return download(this.#http, route`/jobs/${id}/predictions`, { ...columnQuery(options), format });
  }

  /** Ends a search now, with the best that it has found. */
  finish(id: string, options: WaitOptions = {}): Promise<Job> {
    return requestJob(this.#http, route`/jobs/${id}/finish`, { method: "POST" }, options);
  }

  cancel(id: string, options: CallOptions = {}): Promise<Job> {
    return this.#http.json(route`/jobs/${id}/cancel`, { ...options, method: "POST" });
  }
}
