import { z } from "zod";

const columns = z.array(z.string()).min(1);

export const stepSchema = z.discriminatedUnion("op", [
  z.strictObject({ op: z.literal("string_to_index"), columns }),
  z.strictObject({ op: z.literal("index_to_string"), columns }),
  z.strictObject({ op: z.literal("one_hot_encoder"), columns }),
  z.strictObject({ op: z.literal("normalizer"), columns, p: z.number().min(1).default(2) }),
  z.strictObject({
    op: z.literal("vector_assembler"),
    columns,
    output: z.string().min(1).default("features"),
  }),
  z.strictObject({ op: z.literal("vector_indexer"), columns, max_categories: z.int().min(2).default(20) }),
  z.strictObject({
    op: z.literal("impute"),
    columns,
    strategy: z.enum(["mean", "median", "mode"]).default("mean"),
  }),
  z.strictObject({ op: z.literal("scale"), columns }),
  z.strictObject({ op: z.literal("bucketize"), columns, buckets: z.int().min(2).max(10_000).default(10) }),
  z.strictObject({ op: z.literal("select"), columns }),
  z.strictObject({ op: z.literal("drop"), columns }),
  z.strictObject({ op: z.literal("sql"), statement: z.string().min(1) }),
]);
export type Step = z.infer<typeof stepSchema>;
