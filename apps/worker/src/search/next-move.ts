import { type CandidatePlan, ENSEMBLE, hasEnded, type SearchEnd } from "@modelbuilder/contracts";
import type { SearchRecord, StoredCandidate } from "@modelbuilder/store";
import type { Planner } from "./planner.ts";
import type { StoredState } from "./state.ts";

export type Move =
  | { to: "wait" }
  | { to: "abandon"; positions: number[] }
  | { to: "add"; plans: CandidatePlan[]; queue: "train" | "search" }
  | { to: "close"; endedBy: SearchEnd; needsEnsemble: boolean };

/** What a search does next. `overdue` are the positions of candidates that this worker knows to be out of time. */
export function nextMove(
  planner: Planner,
  stored: StoredState,
  search: SearchRecord,
  overdue: number[],
): Move {
  if (search.ended_by) return { to: "wait" };
  const candidates = stored.candidates.filter(({ id }) => id !== ENSEMBLE);
  const state = { ...stored, candidates };
  const open = candidates.filter(({ status }) => !hasEnded(status));
  const hasModel = candidates.some(({ status }) => status === "succeeded");
  const hasEnsemble = candidates.length < stored.candidates.length;
  const isSpent = search.seconds !== null && search.spent_seconds >= search.seconds;
  const stop: SearchEnd | false = search.finish_asked ? "finish" : isSpent && "time";

  // A search never gives up the candidates that may yet be its only model.
  const isLate = (candidate: StoredCandidate): boolean =>
    overdue.includes(candidate.position) || (planner.secondsFor(state, candidate).hard ?? 1) <= 0;
  const late = hasModel ? open.filter((candidate) => stop || isLate(candidate)) : [];
  if (late.length > 0) return { to: "abandon", positions: late.map(({ position }) => position) };
  if (stop && open.length > 0) return { to: "wait" };

  const step = stop && hasModel ? { done: stop } : planner.planNext(state);
  if ("add" in step && step.add.length > 0 && !hasEnsemble) {
    // Until it has a model, a search does not stand in line behind longer ones.
    return { to: "add", plans: step.add, queue: hasModel ? "search" : "train" };
  }
  if (open.length > 0) return { to: "wait" };
  return {
    to: "close",
    endedBy: "done" in step ? step.done : "converged",
    needsEnsemble: hasModel && !hasEnsemble,
  };
}
