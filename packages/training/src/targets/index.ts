import type { Features } from "@modelbuilder/contracts";
import { classesTarget } from "./classes.ts";
import { numberTarget } from "./number.ts";
import type { Target } from "./target.ts";

export function targetOf(features: Features): Target {
  return features.task === "regression" ? numberTarget(features) : classesTarget(features);
}
