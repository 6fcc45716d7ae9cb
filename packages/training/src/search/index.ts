export { type Allowance, secondsFor } from "./budget.ts";
export { type EnsembleInput, trainEnsemble } from "./ensemble.ts";
export { planNext, type SearchStep } from "./planner.ts";
export type { SearchState } from "./state.ts";
export { searchLayouts } from "./table.ts";
