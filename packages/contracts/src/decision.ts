import { z } from "zod";

export const thresholdSchema = z
  .number()
  .min(0)
  .max(1)
  .describe("The positive class is predicted from this probability up.");

/** Gives softmax(slope * x + intercepts), where x holds each class's log probability, or else its margin. */
const calibrationSchema = z.object({
  slope: z.number(),
  intercepts: z.array(z.number()),
  /** Added to each probability before its logarithm is taken, so that a 0 does not outweigh all else. */
  smoothing: z.number().min(0).optional(),
});
export type Calibration = z.infer<typeof calibrationSchema>;

/** How far the interval reaches below and above the predictions in `at`, which ascend. Lines join those points. */
const intervalSchema = z
  .object({
    at: z.array(z.number()).min(1),
    below: z.array(z.number()),
    above: z.array(z.number()),
    /** Whether it stops at 0, as no label was below. */
    non_negative: z.boolean(),
  })
  .refine(
    ({ at, below, above }) => below.length === at.length && above.length === at.length,
    "its three lists must be of one length",
  );
export type Interval = z.infer<typeof intervalSchema>;

/** What turns a model's raw output into its answer. A part that is not used is null. */
export const decisionSchema = z.object({
  calibration: calibrationSchema.nullable(),
  threshold: thresholdSchema.nullable(),
  /** Which of two classes the threshold speaks of. */
  positive: z.int().min(0).max(1).nullable(),
  interval: intervalSchema.nullable(),
});
export type Decision = z.infer<typeof decisionSchema>;

export const NO_DECISION: Decision = { calibration: null, threshold: null, positive: null, interval: null };

/** Another candidate of the same build, and its share in an ensemble. */
export const memberSchema = z.object({ id: z.string(), weight: z.number() });
export type Member = z.infer<typeof memberSchema>;
