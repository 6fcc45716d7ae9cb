import type { QueueName } from "@modelbuilder/contracts";
import { DelayedError, type Job, UnrecoverableError, Worker } from "bullmq";
import type { Redis } from "ioredis";
import { type Entry, entrySchema } from "./entries.ts";

/** What becomes of a queue entry. The job's record has been brought up to date already. */
export type Verdict = { is: "done" } | { is: "failed"; reason: string } | { is: "later"; inMs: number };
export type Process = (entry: Entry) => Promise<Verdict>;

export interface Consumer {
  /** Takes nothing new, and resolves when what it holds is over. */
  drain(): Promise<void>;
  /** Lets go of Redis at once, for when it is away and `drain` cannot end. */
  disconnect(): void;
}

const LOCK_MS = 10_000;

interface ConsumerSettings {
  name: QueueName;
  concurrency: number;
  connection: Redis;
  prefix: string;
  report(error: Error): void;
}

export function consume(
  { name, concurrency, connection, prefix, report }: ConsumerSettings,
  process: Process,
): Consumer {
  const underWay = new Map<string | undefined, Promise<Verdict>>();
  const run = async (job: Job, token = ""): Promise<void> => {
    // An entry whose lock lapsed, as in an outage of Redis, may come back to the worker that is still on it.
    const work =
      underWay.get(job.id) ?? process(entrySchema.parse(job.data)).finally(() => underWay.delete(job.id));
    underWay.set(job.id, work);
    const renewal = setInterval(() => job.extendLock(token, LOCK_MS).catch(report), LOCK_MS / 4);
    const verdict = await work.finally(() => clearInterval(renewal));
    if (verdict.is === "failed") throw new UnrecoverableError(verdict.reason);
    if (verdict.is === "later") {
      await job.moveToDelayed(Date.now() + verdict.inMs, token);
      throw new DelayedError();
    }
  };
  const worker = new Worker(name, run, {
    connection,
    prefix,
    concurrency,
    // A killed worker's entries come up again within lockDuration plus two stalledIntervals.
    lockDuration: LOCK_MS,
    stalledInterval: 2000,
    // BullMQ keeps one renewal for each id, so a run that ends would stop that of the same entry's next run.
    skipLockRenewal: true,
    // Attempts are counted in the job's record, which outlives Redis and can say why they ran out.
    maxStalledCount: 1000,
    runRetryDelay: 1000,
  }).on("error", report);
  return {
    drain: () => worker.close(),
    disconnect: () => {
      worker.disconnect().catch(() => {});
      connection.disconnect();
    },
  };
}
