import { cp } from "node:fs/promises";
import { join } from "node:path";
import { type BuildRequestInput, buildRequestSchema, type LocalTable } from "@modelbuilder/contracts";
import { testContext, testFolder } from "@modelbuilder/engine/testing";
import { preprocess } from "@modelbuilder/preprocess";

/** The real preprocess stage, for every layout. */
export async function preprocessed(
  training: LocalTable,
  test: LocalTable,
  fields: Partial<BuildRequestInput>,
) {
  const request = buildRequestSchema.parse({ training_filename: "table", ...fields });
  const ctx = await testContext();
  const { features } = await preprocess(
    { request, training, test, evaluation: null, layouts: ["trees", "linear", "binned", "plain"] },
    ctx,
  );
  const folder = await testFolder();
  await cp(ctx.scratch, folder, { recursive: true });
  return { features, request, fetch: async (name: string) => join(folder, name) };
}
