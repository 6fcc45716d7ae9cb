import { randomUUID } from "node:crypto";
import type { JobError, WorkStage } from "@modelbuilder/contracts";
import type { Document } from "mongodb";
import { type Collections, DURABLE } from "./collections.ts";
import { type Jobs, UNFINISHED } from "./jobs.ts";
import { FREE_LEASE } from "./new-job.ts";
import { isStoreOutage } from "./outage.ts";
import type { CandidateRecord, FileId, JobRecord, JobState, Lease } from "./records.ts";

export interface Claim {
  jobId: string;
  epoch: number;
  stage: WorkStage;
  /** For `train`, the candidate's position in the job. */
  candidate: number | null;
  worker: string;
}

/**
 * One worker's try at one stage. Every write is conditional on its token and on the job still running,
 * so an attempt that was replaced, cancelled or timed out changes nothing.
 */
export class Attempt {
  hasOutcome: boolean;
  private readonly prefix: string;
  private readonly held: Document;

  private constructor(
    private readonly collections: Collections,
    private readonly jobs: Jobs,
    /** As it stood when it was claimed. */
    readonly job: JobRecord,
    readonly candidate: CandidateRecord | null,
    readonly token: string,
    position: number | null,
  ) {
    this.hasOutcome = job.outcome !== null;
    this.prefix = prefixOf(position);
    this.held = { _id: job._id, status: "running", [`${this.prefix}lease.token`]: token };
  }

  /** Null when there is nothing to do: the job ended, the stage is over, or the queue entry is out of date. */
  static async claim(collections: Collections, jobs: Jobs, claim: Claim): Promise<Attempt | null> {
    const token = randomUUID();
    const prefix = prefixOf(claim.candidate);
    const isDue =
      claim.candidate === null
        ? {
            next: claim.stage,
            ...(claim.stage === "aggregate" && { "candidates.status": { $not: UNFINISHED } }),
          }
        : { next: "aggregate", [`${prefix}status`]: UNFINISHED };
    const claiming = collections.jobs.findOneAndUpdate(
      { _id: claim.jobId, epoch: claim.epoch, status: UNFINISHED, ...isDue } as Document,
      {
        $set: {
          stage: claim.stage,
          [`${prefix}status`]: "running",
          [`${prefix}lease.token`]: token,
          [`${prefix}lease.worker`]: claim.worker,
        },
        $inc: { [`${prefix}lease.attempts`]: 1 },
        $min: { started_at: new Date() },
      },
      { returnDocument: "after", ...DURABLE },
    );
    const job = await claiming.catch(async (error) => {
      // Only the answer may have been lost, and claiming again would then cost the job an attempt.
      const claimed =
        isStoreOutage(error) &&
        (await collections.jobs.findOne({ _id: claim.jobId, [`${prefix}lease.token`]: token }));
      if (claimed) return claimed;
      throw error;
    });
    if (!job) return null;
    const candidate = claim.candidate === null ? null : (job.candidates[claim.candidate] ?? null);
    return new Attempt(collections, jobs, job, candidate, token, claim.candidate);
  }

  get lease(): Lease {
    return (this.candidate ?? this.job).lease;
  }

  async isHeld(): Promise<boolean> {
    return (await this.collections.jobs.findOne(this.held, { projection: { _id: 1 } })) !== null;
  }

  async setProgress(progress: number): Promise<void> {
    await this.collections.jobs.updateOne(this.held, { $max: { [`${this.prefix}progress`]: progress } });
  }

  /** Leaves the stage for another attempt. A `free` one is not counted. */
  async giveBack({ free, alone }: { free: boolean; alone: boolean }): Promise<void> {
    await this.collections.jobs.updateOne(this.held, {
      $set: {
        [`${this.prefix}lease.token`]: null,
        [`${this.prefix}lease.alone`]: alone || this.lease.alone,
        ...(this.candidate && { [`${this.prefix}status`]: "queued" }),
      },
      $inc: { [`${this.prefix}lease.attempts`]: free ? -1 : 0 },
    });
  }

  /** Fails the candidate if this is one's attempt, and else the job. */
  async fail(error: JobError): Promise<void> {
    if (this.candidate) await this.endCandidate({ status: "failed", error }, []);
    else await this.jobs.end(this.held, { status: "failed", error });
  }

  endCandidate(changes: Partial<CandidateRecord>, files: FileId[]): Promise<JobRecord | null> {
    const fields = Object.entries({ ...changes, progress: 1, "lease.token": null });
    return this.write(Object.fromEntries(fields.map(([name, value]) => [this.prefix + name, value])), files);
  }

  /** Ends the preprocess stage, and opens the candidates to their workers. */
  startTraining(changes: Partial<JobState>, files: FileId[]): Promise<JobRecord | null> {
    const lease = { ...FREE_LEASE, worker: this.lease.worker };
    return this.write({ ...changes, stage: "train", next: "aggregate", lease, queued_at: new Date() }, files);
  }

  /** The point of no return: from here on every attempt publishes this outcome, and cancelling comes too late. */
  async commit(outcome: FileId, files: FileId[]): Promise<JobRecord | null> {
    const job = await this.write({ outcome }, [outcome, ...files]);
    this.hasOutcome = job !== null;
    return job;
  }

  succeed(changes: Partial<JobState>): Promise<JobRecord | null> {
    return this.jobs.end(this.held, { ...changes, status: "succeeded", stage: "done", progress: 1 });
  }

  private write(changes: Document, files: FileId[]): Promise<JobRecord | null> {
    return this.collections.jobs.findOneAndUpdate(
      this.held,
      { $set: changes, $addToSet: { files: { $each: files } } },
      { returnDocument: "after", ...DURABLE },
    );
  }
}

function prefixOf(position: number | null): string {
  return position === null ? "" : `candidates.${position}.`;
}
