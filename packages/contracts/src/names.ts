import { z } from "zod";

const NAME = /^[A-Za-z0-9][A-Za-z0-9_.-]*$/;
const RULE = "letters and digits, with _ - . allowed after the first";

export const nameSchema = z.string().max(64, `at most 64 ${RULE}`).regex(NAME, `must be 1 to 64 ${RULE}`);

/** A name to look up. Derived ones, such as `<test>_prediction_<classifier>`, may pass 64 characters. */
export const derivedNameSchema = z.string().max(200).regex(NAME, `must be ${RULE}`);

export function predictionName(testName: string, classifier: string): string {
  return `${testName}_prediction_${classifier}`;
}

export const pageQuerySchema = z.object({
  offset: z.coerce.number().int().min(0).default(0),
  limit: z.coerce.number().int().min(0).max(10_000).default(100),
});
export type PageQuery = z.infer<typeof pageQuerySchema>;

export interface Page<T> {
  items: T[];
  total: number;
}

export function pageSchema<T extends z.ZodType>(
  item: T,
): z.ZodObject<{ items: z.ZodArray<T>; total: z.ZodInt }> {
  return z.object({ items: z.array(item), total: z.int() });
}
