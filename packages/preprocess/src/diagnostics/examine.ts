import type { Warning } from "@modelbuilder/contracts";
import { findExtremeValues } from "./extreme-values.ts";
import { findLeaks } from "./leaks.ts";
import { Trial } from "./quick-model/trial.ts";
import type { Subject } from "./sample.ts";
import { findSkew } from "./skew.ts";
import { findSplitLeaks } from "./splits/index.ts";
import { findSuspiciousScore } from "./suspicious-score.ts";

/** Every check of a build's rows, the same for all three ways to preprocess. */
export async function examine(subject: Subject): Promise<Warning[]> {
  const { request, label, sample, testing } = subject;
  const trial = new Trial(sample, label.classes.length);
  const { warnings, honest } = await findSplitLeaks(subject, trial);
  // The label is looked for under the honest split, or a patient's id would pass for a copy of it.
  const columns = sample.used.filter(({ name, aspect }) => aspect || name !== honest.time);
  const lots = honest.together.length > 0 ? trial.lotsUnder(honest) : undefined;
  const leaks = await findLeaks(columns, sample.labels, { label, request, lots });
  return [
    ...warnings,
    ...(leaks.length > 0 ? leaks : await findSuspiciousScore(subject, trial, honest)),
    ...(testing
      ? findSkew(
          testing.training.filter(({ name }) => name !== request.time_column),
          testing.columns,
        )
      : []),
    ...(await findExtremeValues(subject)),
  ];
}
