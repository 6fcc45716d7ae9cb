import { loadConfig } from "@modelbuilder/contracts";
import { ensureRuntime, launchStores } from "@modelbuilder/runtime";
import { unlessAborted } from "../interruption.ts";
import { say } from "../terminal/text.ts";
import { Child } from "./child.ts";

interface LocalService {
  url: string;
  stop(): Promise<void>;
}

interface Plan {
  env: NodeJS.ProcessEnv;
  workers: number;
  /** Opens where the children log. It is called once this home is ours. */
  output(): "inherit" | number;
  signal: AbortSignal;
}

/** What a child gets beyond its grace period to hand back its work and close. */
const CLOSING_MS = 15_000;

/** Starts the stores that are not configured, a gateway and the workers, all at once. */
export async function startService({ workers, signal, ...plan }: Plan): Promise<LocalService> {
  const env = { ...plan.env };
  const config = loadConfig(env);
  const stores = await unlessAborted(launchStores(config, { say }), signal);
  const children: Child[] = [];
  const stop = async (): Promise<void> => {
    await Promise.all(children.map((child) => child.stop(config.SHUTDOWN_GRACE_SECONDS * 1000 + CLOSING_MS)));
    await stores.stop();
  };
  try {
    if (workers > 0) await unlessAborted(ensureRuntime(config, { parts: ["engine"], say }), signal);
    const output = plan.output();
    for (const role of ["gateway", ...Array<string>(workers).fill("worker")]) {
      const command: [string, string] = [process.argv[1] as string, role];
      children.push(new Child({ command, title: role, env, output, storesReady: stores.ready, say }));
    }
    const started = children.map(async (child) => {
      const url = await child.start();
      // With PORT=0, a gateway that is started again must come back where its clients know it.
      if (url) env.PORT = new URL(url).port || "80";
      return url;
    });
    const [[url]] = await unlessAborted(Promise.all([Promise.all(started), stores.ready]), signal);
    return { url: url as string, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}
