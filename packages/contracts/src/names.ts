import { z } from "zod";

const NAME = /^[A-Za-z0-9][A-Za-z0-9_.-]*$/;
const RULE = "letters and digits, with _ - . allowed after the first";

export const nameSchema = z.string().max(64, `at most 64 ${RULE}`).regex(NAME, `must be 1 to 64 ${RULE}`);

/** A name to look up. Derived ones, such as `<test>_prediction_<classifier>`, may pass 64 characters. */
export const derivedNameSchema = z.string().max(200).regex(NAME, `must be ${RULE}`);

export function predictionName(testName: string, classifier: string): string {
  return `${testName}_prediction_${classifier}`;
}
