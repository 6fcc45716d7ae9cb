import {
  type CandidatePlan,
  ENSEMBLE,
  hasEnded,
  type QueueName,
  relativeCost,
  type Status,
  type WorkStage,
} from "@modelbuilder/contracts";
import type { FlowJob, JobsOptions } from "bullmq";
import { z } from "zod";

/** All that Redis knows of a piece of work. The rest is in the job's record. */
export const entrySchema = z.object({
  job_id: z.string(),
  epoch: z.int(),
  /** For `train`, the candidate's position in the job. */
  candidate: z.int().nullable().default(null),
  /** The entry of the candidate that gets this one's turn when it ends. */
  successor: z.string().optional(),
});
export type Entry = z.infer<typeof entrySchema>;

/** Where a job stands, as its record says. */
export interface Ticket {
  _id: string;
  epoch: number;
  next: Exclude<WorkStage, "train">;
}

export interface Child extends Pick<CandidatePlan, "id" | "classifier" | "params"> {
  position: number;
  status: Status;
  queue?: "train" | "search";
}

export interface FullTicket extends Ticket {
  search?: object;
  candidates: Child[];
}

/**
 * A build has eight candidates in turn at most, and each passes its turn on as it ends. So builds go round, and no
 * grid holds up a small build. The other candidates run only where no turn is waiting.
 */
export const PRIORITY = { inTurn: 1, spare: 2 };
const CANDIDATES_PER_TURN = 8;

/** An id is never added twice, as each epoch has its own. Ended entries stay only for Bull Board to show. */
export function entryId(ticket: Ticket, suffix: string = ticket.next): string {
  return `job-${ticket._id}-${ticket.epoch}-${suffix}`;
}

export function entryOptions(jobId: string, kept = 20): JobsOptions {
  return { jobId, removeOnComplete: { count: kept }, removeOnFail: { count: kept } };
}

export function entryOf(ticket: Ticket, candidate: number | null = null): Entry {
  return { job_id: ticket._id, epoch: ticket.epoch, candidate };
}

/** The aggregator, with a child for each candidate still to train. */
export function flowOf(ticket: FullTicket): FlowJob {
  const open = ticket.candidates.filter((candidate) => !hasEnded(candidate.status));
  // A build ends soonest if the longest start first. A search has its own order, which gives a model soonest.
  if (!ticket.search) open.sort((a, b) => relativeCost(b) - relativeCost(a));
  const takesTurns = ({ id, queue }: Child): boolean => queue !== "search" && id !== ENSEMBLE;
  const children = open.filter(takesTurns).map((candidate) => childOf(ticket, candidate));
  const inTurns = children.map((child, rank) => ({
    ...child,
    data: { ...child.data, successor: children[rank + CANDIDATES_PER_TURN]?.opts.jobId },
    opts: { ...child.opts, priority: rank < CANDIDATES_PER_TURN ? PRIORITY.inTurn : PRIORITY.spare },
  }));
  return {
    name: "aggregate",
    queueName: "aggregate",
    data: entryOf(ticket),
    opts: entryOptions(entryId(ticket)),
    children: [...inTurns, ...open.filter((each) => !takesTurns(each)).map((each) => childOf(ticket, each))],
  };
}

/** It has no priority, and BullMQ takes such entries before all that have one. */
export function childOf(
  ticket: Ticket,
  { id, position, queue = "train" }: Child,
): { name: string; queueName: QueueName; data: Entry; opts: JobsOptions } {
  return {
    name: id,
    queueName: queue,
    data: entryOf(ticket, position),
    opts: { ...entryOptions(entryId(ticket, `train-${position}`), 120), ignoreDependencyOnFailure: true },
  };
}
