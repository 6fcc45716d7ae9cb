import { z } from "zod";
import { bytes, integers, singles } from "./packed.ts";

/** The engine's training/local/forest.py describes the arrays. */
export const packedForestSchema = z
  .object({
    outputs: z.int().min(1),
    splits: integers,
    feature: integers,
    threshold: singles,
    missing_left: bytes,
    left: integers,
    right: integers,
    leaf_ends: integers,
    leaf_outputs: bytes,
    leaf_values: singles,
  })
  .refine(({ splits, left, right }) => {
    let first = 0;
    const follows = (child: number | undefined, node: number, count: number): boolean =>
      child !== undefined && child < count && (child < 0 || child > node);
    for (const count of splits) {
      for (let node = 0; node < count; node++) {
        if (!follows(left[first + node], node, count) || !follows(right[first + node], node, count))
          return false;
      }
      first += count;
    }
    return true;
  }, "a split's children must come after it");

/** Gives what the leaves of all trees add up to. */
export function compilePackedForest(
  forest: z.infer<typeof packedForestSchema>,
): (row: Float32Array) => number[] {
  const { splits, feature, threshold, missing_left, left, right, leaf_ends, leaf_outputs, leaf_values } =
    forest;
  const sums = new Float64Array(forest.outputs);
  return (row) => {
    sums.fill(0);
    for (let tree = 0, first = 0; tree < splits.length; first += splits[tree++] as number) {
      let node = splits[tree] === 0 ? -1 : 0;
      while (node >= 0) {
        const at = first + node;
        const value = row[feature[at] as number] as number;
        const goesLeft = Number.isNaN(value) ? missing_left[at] === 1 : value <= (threshold[at] as number);
        node = (goesLeft ? left[at] : right[at]) as number;
      }
      // Each earlier tree has one leaf more than it has splits.
      const leaf = first + tree - 1 - node;
      const end = leaf_ends[leaf] as number;
      for (let at = leaf === 0 ? 0 : (leaf_ends[leaf - 1] as number); at < end; at++) {
        const output = leaf_outputs[at] as number;
        sums[output] = (sums[output] as number) + (leaf_values[at] as number);
      }
    }
    return Array.from(sums);
  };
}
