import type { Scalar, Task } from "@modelbuilder/contracts";

/** What a build predicts. */
export interface Target {
  task: Task;
  /** The label's column. */
  name: string;
  /** Empty for a number. */
  classes: Scalar[];
}

export const MOST_CLASSES = 100;

/** The label as the training rows have it. */
export interface Observed {
  name: string;
  /** Its values with their rows, missing ones left out. The list may stop anywhere past MOST_CLASSES. */
  values: { value: Scalar; count: number }[];
  /** The rows that have a value. */
  rows: number;
  /** Those in which it is infinite. */
  infinite: number;
  /** Whether its numbers are known to stand for categories or ranges. */
  isCoded: boolean;
}
