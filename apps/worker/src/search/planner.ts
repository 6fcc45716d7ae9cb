import { planNext, searchLayouts, secondsFor, trainEnsemble } from "@modelbuilder/training";

export type { Allowance, SearchState } from "@modelbuilder/training";

/** What chooses a search's candidates, and combines them. */
export const planner = { planNext, secondsFor, searchLayouts, trainEnsemble };
export type Planner = typeof planner;
