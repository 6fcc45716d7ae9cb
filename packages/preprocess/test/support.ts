import { join } from "node:path";
import { loadConfig } from "@modelbuilder/contracts";
import { testFolder } from "@modelbuilder/engine/testing";
import { importFile } from "@modelbuilder/tables";

export async function importTable(file: string) {
  const scratch = await testFolder();
  return importFile(file, join(scratch, "table.parquet"), {}, { config: loadConfig({}), scratch });
}

/** Numbers from 0 to 1 by Lehmer's generator, from a first state above 0. */
export function lehmer(start: number) {
  let state = start;
  return () => {
    state = (state * 48_271) % 2_147_483_647;
    return state / 2_147_483_647;
  };
}
