import { ENSEMBLE, predictionName, UserError } from "@modelbuilder/contracts";
import type { SearchJob, StoredCandidate } from "@modelbuilder/store";
import { messageOf } from "../failures.ts";
import { type Move, nextMove } from "./next-move.ts";
import type { SearchServices } from "./services.ts";
import { StateReader, type StoredState } from "./state.ts";

const ENSEMBLE_PLAN = { id: ENSEMBLE, classifier: ENSEMBLE, params: {}, item: -1, queue: "train" };

/** What Redis holds of the search: no flow yet, one whose aggregator waits, or one whose aggregator came up too early. */
export type Flow = "none" | "waiting" | "spent";

/** Moves one search on. Any number of workers may do so at once, as only one can fill each position. */
export class Steering {
  readonly reader: StateReader;
  private last: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly services: SearchServices,
    private readonly jobId: string,
  ) {
    this.reader = new StateReader(services);
  }

  /** Within a worker they take turns, which saves planning in vain. */
  advance(flow: Flow, overdue: number[] = []): Promise<void> {
    const turn = this.last.then(() => this.run(flow, overdue));
    this.last = turn.catch(() => {});
    return turn;
  }

  private async run(flow: Flow, overdue: number[]): Promise<void> {
    const { store, queue } = this.services;
    for (;;) {
      const job = await store.searches.tick(this.jobId);
      if (job?.next !== "aggregate") return;
      const state = await this.reader.read(job);
      const move = await this.decide(job, state, overdue);
      if (!move) return;
      if (move.to === "abandon") {
        await store.candidates.abandon(job._id, move.positions);
        queue.alert(job._id);
        continue;
      }
      const added = await this.record(job, state.candidates.length, move);
      if (!added) continue;
      // Entries of abandoned candidates may wait behind other searches, or belong to a dead worker.
      const isHeldUp = move.to === "close" && state.candidates.some(({ status }) => status === "cancelled");
      return this.enqueue(job, isHeldUp && flow !== "none" ? "spent" : flow, state.candidates, added);
    }
  }

  /** Null if the planner threw, which fails the job: it would throw again. */
  private async decide(job: SearchJob, state: StoredState, overdue: number[]): Promise<Move | null> {
    const { store, queue, planner } = this.services;
    try {
      return nextMove(planner, state, job.search, overdue);
    } catch (cause) {
      const error =
        cause instanceof UserError
          ? cause.toJobError()
          : { code: "internal_error", message: `The search could not be planned: ${messageOf(cause)}` };
      await store.jobs.end({ _id: job._id, outcome: null }, { status: "failed", error });
      queue.alert(job._id);
      return null;
    }
  }

  /** Gives the candidates that it added, or null if another worker moved first. */
  private async record(job: SearchJob, next: number, move: Move): Promise<StoredCandidate[] | null> {
    const { candidates, searches } = this.services.store;
    if (move.to === "close") {
      const added = await candidates.add(job._id, next, move.needsEnsemble ? [ENSEMBLE_PLAN] : []);
      if (added) await searches.close(job._id, move.endedBy);
      return added;
    }
    if (move.to !== "add") return [];
    const test = job.request.test_filename;
    const outputs = test ? move.plans.map(({ classifier }) => predictionName(test, classifier)) : [];
    if (outputs.some((name) => !job.outputs.includes(name))) await searches.addOutputs(job._id, outputs);
    return candidates.add(
      job._id,
      next,
      move.plans.map((plan) => ({ ...plan, queue: move.queue })),
    );
  }

  private async enqueue(
    job: SearchJob,
    flow: Flow,
    known: StoredCandidate[],
    added: StoredCandidate[],
  ): Promise<void> {
    const { store, queue } = this.services;
    if (flow === "none") return queue.add({ ...job, candidates: [...known, ...added] });
    if (flow === "spent") {
      const anew = await store.jobs.withCandidates(await store.jobs.requeue(job));
      if (!anew) return;
      await queue.add(anew);
      return queue.withdraw(job);
    }
    // Whoever saved one of these may have died, or lost Redis, before queueing it.
    const unsure = known.filter((candidate) => candidate.status === "queued" && candidate.queue);
    await queue.addChildren(job, [...unsure, ...added]);
  }
}
