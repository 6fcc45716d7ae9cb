import { ENSEMBLE } from "@modelbuilder/contracts";
import type { Attempt, SearchJob } from "@modelbuilder/store";
import { LeaseLost, messageOf } from "../failures.ts";
import type { Allowance } from "./planner.ts";
import type { SearchServices } from "./services.ts";
import type { StoredState } from "./state.ts";
import { type Flow, Steering } from "./steering.ts";

/** A search is also looked at when nothing has ended: workers may have joined, or waiting candidates grown late. */
const REVIEW_EVERY_MS = 1000;
const FORGET_AFTER_MS = 30_000;

interface Followed {
  steering: Steering;
  advancing: number;
  advancedAt: number;
}

/** This worker's part in the searches that are running: it ticks their clocks, and moves them on. */
export class Searches {
  private readonly followed = new Map<string, Followed>();
  /** On the clock of the attempt's search. */
  private readonly deadlines = new WeakMap<Attempt, number>();

  constructor(
    private readonly services: SearchServices,
    /** How many entries of the `search` queue this worker runs at once. */
    private readonly slots: number,
  ) {}

  /** Adds the search's next candidates, or its ensemble, to its records and to its flow. */
  async advance(jobId: string, flow: Flow, overdue: number[] = []): Promise<void> {
    const followed = this.follow(jobId);
    followed.advancing += 1;
    try {
      await followed.steering.advance(flow, overdue);
    } finally {
      followed.advancing -= 1;
      followed.advancedAt = Date.now();
    }
  }

  /** The state in which a candidate starts, and the time that it gets. */
  async begin(attempt: Attempt): Promise<{ state: StoredState; seconds: Allowance }> {
    const { store, planner } = this.services;
    const { candidate } = attempt;
    const job = await store.searches.tick(attempt.job._id);
    if (!job || !candidate) throw new LeaseLost();
    const state = await this.follow(job._id).steering.reader.read(job);
    const seconds =
      candidate.id === ENSEMBLE ? { soft: null, hard: null } : planner.secondsFor(state, candidate);
    if (seconds.hard !== null) this.deadlines.set(attempt, state.spentSeconds + seconds.hard);
    return { state, seconds };
  }

  /**
   * A search's clock runs while a worker is at it, and while it waits behind other searches. With nobody to tick,
   * as after a crash, it stands still.
   */
  async tick(attempts: Attempt[]): Promise<void> {
    const { store } = this.services;
    const own = [...new Set(attempts.filter(({ job }) => job.search).map(({ job }) => job._id))];
    const isFull = attempts.filter(({ candidate }) => candidate?.queue === "search").length >= this.slots;
    const ids = isFull ? [...own, ...(await store.searches.waiting(own))] : own;
    for (const job of await Promise.all(ids.map((id) => store.searches.tick(id)))) {
      if (job?.next === "aggregate" && !job.search.ended_by) this.review(job, attempts);
    }
    for (const [id, { advancing, advancedAt }] of this.followed) {
      if (advancing === 0 && Date.now() - advancedAt > FORGET_AFTER_MS) this.followed.delete(id);
    }
  }

  /** It is not awaited, so that a queue that is slow to answer does not stop the clocks. */
  private review({ _id, search }: SearchJob, attempts: Attempt[]): void {
    const overdue = attempts
      .filter((attempt) => attempt.job._id === _id)
      .filter((attempt) => search.spent_seconds >= (this.deadlines.get(attempt) ?? Number.POSITIVE_INFINITY))
      .flatMap(({ candidate }) => candidate?.position ?? []);
    const { advancing, advancedAt } = this.follow(_id);
    const isDue =
      overdue.length > 0 ||
      search.finish_asked ||
      search.spent_seconds >= (search.seconds ?? Number.POSITIVE_INFINITY) ||
      Date.now() - advancedAt > REVIEW_EVERY_MS;
    if (!isDue || advancing > 0) return;
    this.advance(_id, "waiting", overdue).catch((error) =>
      this.services.log.warn({ job_id: _id, cause: messageOf(error) }, "search not reviewed"),
    );
  }

  private follow(jobId: string): Followed {
    const followed = this.followed.get(jobId) ?? {
      steering: new Steering(this.services, jobId),
      advancing: 0,
      advancedAt: Date.now(),
    };
    this.followed.set(jobId, followed);
    return followed;
  }
}
