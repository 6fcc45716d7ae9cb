export type { SavedModel } from "./classifiers/scorer.ts";
export * from "./decision.ts";
export * from "./export.ts";
export { type Fitted, factsOf, readFitted, weightsOf } from "./fitted.ts";
export { type LoadedScorer, loadScorer } from "./load.ts";
export * from "./recipe/index.ts";
