import type { Model } from "@modelbuilder/contracts";

/** What a model's view predicts with. */
export interface Selected {
  model: Model;
  candidate: string;
  /** In place of the candidate's own. */
  threshold: number | undefined;
}
