import type { Mode } from "../models.ts";
import type { Params } from "../requests.ts";
import type { Warning } from "../warnings.ts";
import type { Classifier, FeatureShape } from "./classifier.ts";
import { seed as seedParameter } from "./parameter.ts";
import { libraryDefaults } from "./table.ts";

export interface SettledParams {
  /** What is set on the estimator. Spark tells a default that was set from one that was left. */
  set: Params;
  effective: Params;
  warnings: Warning[];
}

/** Lays over the library's defaults: the tuned ones, the seed, the user's, and what the features demand. */
export function settleParams(
  classifier: Classifier,
  requested: Params,
  build: { mode: Mode; seed: number; shape: FeatureShape },
): SettledParams {
  const defaults = libraryDefaults(classifier);
  const seeds = Object.entries(classifier.parameters).filter(([, parameter]) => parameter === seedParameter);
  const chosen = {
    ...(build.mode === "code" ? {} : classifier.tuned(build.shape, requested)),
    ...Object.fromEntries(seeds.map(([name]) => [name, build.seed])),
    ...requested,
  };
  const adaptation = classifier.adapt?.({ ...defaults, ...chosen }, build.shape, requested);
  const set = { ...chosen, ...adaptation?.params };
  return {
    set,
    effective: { ...defaults, ...set },
    warnings: adaptation?.warnings ?? [],
  };
}
