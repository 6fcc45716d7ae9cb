import { UserError } from "../errors.ts";
import type { Params } from "../requests.ts";
import { suggest } from "../suggest.ts";
import { nb } from "./bayes.ts";
import type { Classifier } from "./classifier.ts";
import { lr, svc } from "./linear.ts";
import { dt, gb, rf } from "./trees.ts";
import { xgb } from "./xgboost.ts";

export const BUILT_IN: ReadonlyMap<string, Classifier> = new Map(
  Object.entries({ lr, dt, rf, gb, nb, svc, xgb }),
);

export const CUSTOM = "custom";

/** The size at which tuned defaults are shown and costs are guessed, before any table is known. */
export const TYPICAL_SIZE = { rows: 10_000, width: 20 };

/** A classifier's entry in the table. `custom` has none, as the user's code stands for it. */
export function builtInClassifier(id: string): Classifier | null {
  const classifier = BUILT_IN.get(id);
  if (classifier || id === CUSTOM) return classifier ?? null;
  const choices = suggest(id, [...BUILT_IN.keys(), CUSTOM]);
  throw new UserError("unknown_classifier", `There is no classifier "${id.slice(0, 100)}". ${choices}`);
}

export function libraryDefaults(classifier: Classifier): Params {
  return Object.fromEntries(
    Object.entries(classifier.parameters).flatMap(([name, parameter]) =>
      parameter.default === null ? [] : [[name, parameter.default]],
    ),
  );
}
