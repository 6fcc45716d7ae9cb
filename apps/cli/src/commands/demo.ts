import { loadConfig } from "@modelbuilder/contracts";
import { ensureRuntime } from "@modelbuilder/runtime";
import { say } from "../terminal/text.ts";
import { build } from "./build.ts";

export async function demo({ json }: { json?: boolean }): Promise<void> {
  say("Predicting the sex of the Palmer penguins from their species, island and measurements");
  const { penguinsCsv } = await ensureRuntime(loadConfig(process.env), { parts: ["engine"], say });
  // In a text column NA is a value like any other, unless the importer is told otherwise.
  await build(penguinsCsv, undefined, { label: "sex", nullValues: ["NA"], json });
  say(
    "\nNow with your own table: modelbuilder build train.csv test.csv --label COLUMN --out predictions.csv",
  );
}
