import type { Warning } from "@modelbuilder/contracts";
import type { Split, Trial } from "../quick-model/trial.ts";
import { COPIES, type Subject } from "../sample.ts";
import { findCopies } from "./copies.ts";
import { findEntity } from "./entities.ts";
import { findTime } from "./times.ts";

/** In fewer rows no two scores can be told apart. */
export const FEWEST_ROWS = 40;

/**
 * Looks for copies, entities and times that flatter the score, and gives the split that is free of them. Each is
 * judged under the split that cures those before it, so that one leak does not get three names.
 */
export async function findSplitLeaks(
  subject: Subject,
  trial: Trial,
): Promise<{ warnings: Warning[]; honest: Split }> {
  const { group_by, time_column } = subject.request;
  const honest: Split = { together: group_by === undefined ? [] : [group_by], time: time_column ?? null };
  if (subject.scoring === "none" || subject.sample.labels.length < FEWEST_ROWS)
    return { warnings: [], honest };
  const copies = await findCopies(subject, trial, honest);
  if (copies) honest.together.push(COPIES);
  const entity = await findEntity(subject, trial, honest);
  if (entity) honest.together.push(entity.name);
  const time = await findTime(subject, trial, honest);
  if (time) honest.time = time.name;
  return { warnings: [entity?.warnings, copies, time?.warnings].flatMap((found) => found ?? []), honest };
}
