import { loadConfig } from "@modelbuilder/contracts";
import { homeDir } from "@modelbuilder/runtime";
import { aborted, interruption } from "../interruption.ts";
import { announce } from "../service/beacon.ts";
import { startService } from "../service/local.ts";
import { counted, print, say } from "../terminal/text.ts";

export async function up({ workers }: { workers: number }): Promise<void> {
  const config = loadConfig(process.env);
  const signal = interruption();
  // A person at a terminal would lose the address among the routine lines.
  const env = { ...process.env, LOG_LEVEL: process.env.LOG_LEVEL || (process.stdout.isTTY ? "warn" : "") };
  const service = await startService({ env, workers, output: () => "inherit", signal });
  try {
    const beacon = await announce(config, { url: service.url });
    print(`modelbuilder is listening on ${service.url} with ${counted(workers, "worker")}`);
    say(`Its home is ${homeDir(config)}. Ctrl-C stops it.`);
    await aborted(signal);
    beacon.close();
    say(
      `Stopping. Running work gets ${config.SHUTDOWN_GRACE_SECONDS} s to finish; Ctrl-C again stops at once.`,
    );
  } finally {
    await service.stop();
  }
}
