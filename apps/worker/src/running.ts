import type { WorkerInfo, WorkStage } from "@modelbuilder/contracts";
import { type Attempt, isOverdue } from "@modelbuilder/store";
import type { Services } from "./context.ts";
import { HandBack, LeaseLost } from "./failures.ts";

interface Watched {
  stage: WorkStage;
  startedAt: Date;
  controller: AbortController;
  checking: boolean;
}

/** The attempts that this worker is running. It aborts each as soon as its result could no longer count. */
export class Running {
  private readonly attempts = new Map<Attempt, Watched>();
  private handingBack = false;

  constructor(private readonly services: Services) {}

  add(attempt: Attempt, stage: WorkStage): AbortSignal {
    const controller = new AbortController();
    this.attempts.set(attempt, { stage, startedAt: new Date(), controller, checking: false });
    if (this.handingBack) controller.abort(new HandBack());
    return controller.signal;
  }

  remove(attempt: Attempt): void {
    this.attempts.delete(attempt);
  }

  /** Looks at one job's attempts, or at all. */
  check(jobId?: string): void {
    for (const [attempt, watched] of this.attempts) {
      if (watched.checking || (jobId !== undefined && attempt.job._id !== jobId)) continue;
      watched.checking = true;
      this.isWanted(attempt)
        .then((wanted) => wanted || watched.controller.abort(new LeaseLost()))
        // While MongoDB is away the work goes on: its result is still conditional on the lease.
        .catch(() => {})
        .finally(() => {
          watched.checking = false;
        });
    }
  }

  handBack(): void {
    this.handingBack = true;
    for (const { controller } of this.attempts.values()) controller.abort(new HandBack());
  }

  all(): Attempt[] {
    return [...this.attempts.keys()];
  }

  list(): WorkerInfo["tasks"] {
    return [...this.attempts].map(([attempt, { stage, startedAt }]) => ({
      job_id: attempt.job._id,
      stage,
      candidate: attempt.candidate?.id ?? null,
      started_at: startedAt.toISOString(),
    }));
  }

  private async isWanted(attempt: Attempt): Promise<boolean> {
    const { store, queue } = this.services;
    if (isOverdue(attempt.job) && (await store.jobs.timeOut(attempt.job))) queue.alert(attempt.job._id);
    return attempt.isHeld();
  }
}
