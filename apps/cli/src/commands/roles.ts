import { once } from "node:events";
import { writeFile, writeFileSync } from "node:fs";
import { type Config, loadConfig } from "@modelbuilder/contracts";
import { ensureRuntime, storeUrls } from "@modelbuilder/runtime";
import { EXIT } from "../exit.ts";
import { aborted, interruption, unlessAborted } from "../interruption.ts";
import type { StartMessage } from "../service/child.ts";
import { print, say } from "../terminal/text.ts";

interface Running {
  url?: string;
  stop(): Promise<void>;
}

const HEARTBEAT_MS = 5000;

/** Other process managers open a channel to their children too. */
const isSupervised = Boolean(process.send && process.env.MODELBUILDER_SUPERVISED);

function tellParent(message: StartMessage): Promise<unknown> {
  return new Promise((resolve) => process.send?.(message, resolve));
}

async function runRole(
  start: (config: Config, storesReady: Promise<unknown>) => Promise<Running>,
): Promise<void> {
  const signal = interruption();
  if (isSupervised) {
    // The parent was killed and its stores are going, so there is nothing to drain into.
    const leave = (): never => process.exit(EXIT.failed);
    if (!process.connected) leave();
    process.on("disconnect", leave);
  }
  const storesReady = isSupervised ? once(process, "message") : Promise.resolve();
  let running: Running;
  try {
    running = await unlessAborted(start(loadConfig(process.env), storesReady), signal);
  } catch (error) {
    if (!isSupervised || signal.aborted) throw error;
    await tellParent({ started: false, reason: (error as Error).message });
    process.exitCode = EXIT.failed;
    return;
  }
  if (isSupervised) await tellParent({ started: true, url: running.url });
  else print(running.url ? `The gateway is listening on ${running.url}` : "The worker is taking jobs");
  await aborted(signal);
  await running.stop();
}

export function gateway(): Promise<void> {
  return runRole(async (config, storesReady) => {
    const [{ startGateway }] = await Promise.all([import("@modelbuilder/gateway"), storesReady]);
    return startGateway(config);
  });
}

/** A worker has no port to probe. A full disk misses a beat, and must not end it. */
function startHeartbeat(path: string): void {
  writeFileSync(path, "");
  setInterval(() => writeFile(path, "", () => {}), HEARTBEAT_MS).unref();
}

export function worker({ heartbeatFile }: { heartbeatFile?: string }): Promise<void> {
  return runRole(async (config, storesReady) => {
    // Missing stores should be heard of before a long installation, not after it.
    if (!isSupervised) await storeUrls(config);
    await ensureRuntime(config, { parts: ["engine"], say });
    const running = await (await import("@modelbuilder/worker")).startWorker(config, storesReady);
    if (heartbeatFile) startHeartbeat(heartbeatFile);
    return running;
  });
}
