import { loadConfig } from "@modelbuilder/contracts";
import { cacheDir, ensureRuntime, installStores } from "@modelbuilder/runtime";
import { print, say } from "../terminal/text.ts";

export async function setup({ stores }: { stores: boolean }): Promise<void> {
  const config = loadConfig(process.env);
  await ensureRuntime(config, { parts: ["engine"], say });
  if (stores) await installStores(config, { say });
  print(`Everything is installed in ${cacheDir(config)}`);
}
