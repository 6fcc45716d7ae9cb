import { naiveBayes } from "./bayes.ts";
import { logisticRegression, supportVectorMachine } from "./linear.ts";
import type { Scorer } from "./scorer.ts";
import { boostedTrees, votingTrees } from "./spark-trees.ts";
import { xgboost } from "./xgboost.ts";

/** By the ids of the classifier table. */
export const SCORERS: ReadonlyMap<string, Scorer<unknown>> = new Map(
  Object.entries<Scorer<unknown>>({
    lr: logisticRegression,
    dt: votingTrees,
    rf: votingTrees,
    gb: boostedTrees,
    nb: naiveBayes,
    svc: supportVectorMachine,
    xgb: xgboost,
  }),
);
