import { setTimeout as sleep } from "node:timers/promises";
import { hasEnded } from "@modelbuilder/contracts";
import type { JobQueue } from "@modelbuilder/queue";
import type { JobRecord, Store } from "@modelbuilder/store";

/** News through Redis can be lost, so every watched job is also read this often. */
const POLL_EVERY_MS = 1000;

/** A build of many candidates changes often and is slow to read, so reads of it are this far apart for each. */
const PAUSE_MS_PER_CANDIDATE = 1;

interface Follower {
  /** Whether it shows each change, rather than wait for the end. */
  isLive: boolean;
  see(job: JobRecord): void;
  leave(): void;
}

interface Watch {
  followers: Set<Follower>;
  isReading: boolean;
  isStale: boolean;
  /** When the candidates were last read. */
  readAt: number;
}

/** Follows jobs for those who wait. However many wait for a job, each change costs one read. */
export class JobWatcher {
  private readonly watches = new Map<string, Watch>();
  private timer = setTimeout(() => this.poll(), POLL_EVERY_MS);
  private isClosed = false;

  constructor(
    private readonly store: Store,
    queue: JobQueue,
  ) {
    queue.onChange((id) => this.refresh(id));
  }

  /** The job once it has ended, or as it stands when the time is up, the signal aborts or the gateway stops. */
  async wait(job: JobRecord, seconds: number, signal: AbortSignal): Promise<JobRecord> {
    let latest = job;
    if (seconds > 0) for await (latest of this.follow(job, signal, seconds));
    return latest;
  }

  /** Yields the job, and again each time it is read, changed or not. A slow reader skips to the newest. */
  async *follow(job: JobRecord, signal: AbortSignal, seconds = Infinity): AsyncGenerator<JobRecord> {
    let unseen: JobRecord | null = job;
    let hasLeft = this.isClosed || signal.aborted || hasEnded(job.status);
    let wake = (): void => {};
    const follower: Follower = {
      isLive: seconds === Infinity,
      see: (record) => {
        unseen = record;
        hasLeft ||= hasEnded(record.status);
        wake();
      },
      leave: () => {
        hasLeft = true;
        wake();
      },
    };
    const timer = seconds === Infinity ? undefined : setTimeout(follower.leave, seconds * 1000);
    signal.addEventListener("abort", follower.leave);
    if (!hasLeft) this.join(job._id, follower);
    try {
      while (unseen || !hasLeft) {
        const record = unseen;
        unseen = null;
        if (record) yield record;
        else await new Promise<void>((resolve) => (wake = resolve));
      }
    } finally {
      clearTimeout(timer);
      signal.removeEventListener("abort", follower.leave);
      const followers = this.watches.get(job._id)?.followers;
      if (followers?.delete(follower) && followers.size === 0) this.watches.delete(job._id);
    }
  }

  /** Reads the job for its followers, if it has any. */
  async refresh(id: string): Promise<void> {
    const watch = this.watches.get(id);
    if (!watch) return;
    watch.isStale = true;
    if (watch.isReading) return;
    watch.isReading = true;
    while (watch.isStale && watch.followers.size > 0) {
      watch.isStale = false;
      // One who joins during the read may already have seen a newer state.
      const followers = [...watch.followers];
      // Followers sit out an outage of MongoDB, and the poll tries again.
      const job = await this.read(id, watch).catch(() => null);
      if (!job) continue;
      for (const follower of followers) follower.see(job);
      if (watch.isStale && !hasEnded(job.status)) await sleep(job.candidates.length * PAUSE_MS_PER_CANDIDATE);
    }
    watch.isReading = false;
  }

  /** Null where those who only wait for the job's end have a recent enough state to answer with. */
  private async read(id: string, watch: Watch): Promise<JobRecord | null> {
    const job = await this.store.jobs.record(id);
    const isWanted =
      job?.stage !== "train" ||
      hasEnded(job.status) ||
      Date.now() - watch.readAt > POLL_EVERY_MS / 2 ||
      [...watch.followers].some((follower) => follower.isLive);
    if (!isWanted) return null;
    watch.readAt = Date.now();
    return this.store.jobs.withCandidates(job);
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.timer);
    for (const { followers } of this.watches.values()) for (const follower of followers) follower.leave();
  }

  private join(id: string, follower: Follower): void {
    const watch = this.watches.get(id) ?? {
      followers: new Set(),
      isReading: false,
      isStale: false,
      readAt: 0,
    };
    this.watches.set(id, watch);
    watch.followers.add(follower);
    // It may have changed since the caller read it.
    void this.refresh(id);
  }

  /** One job after another, so that the poll never takes more than one connection from the requests. */
  private async poll(): Promise<void> {
    for (const id of [...this.watches.keys()]) await this.refresh(id);
    if (!this.isClosed) this.timer = setTimeout(() => this.poll(), POLL_EVERY_MS);
  }
}
