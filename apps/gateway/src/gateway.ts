import type { Config } from "@modelbuilder/contracts";
import { pino } from "pino";
import { buildApp } from "./app.ts";
import { listen, listenAddress } from "./http/listen.ts";
import { openServices } from "./services.ts";

export interface Gateway {
  url: string;
  /** Answers those who wait, lets other requests end within the grace time, and closes the stores. */
  stop(): Promise<void>;
}

export async function startGateway(config: Config): Promise<Gateway> {
  const address = await listenAddress(config);
  const log = pino({ name: "gateway", level: config.LOG_LEVEL }, process.stderr);
  const services = await openServices(config, log);
  const app = buildApp(services);
  const close = async (): Promise<void> => {
    services.watcher.close();
    await app.close();
    await services.close();
  };
  let stopping: Promise<void> | undefined;
  try {
    const url = await listen(app, address, config.PORT);
    return { url, stop: () => (stopping ??= close()) };
  } catch (error) {
    await close();
    throw error;
  }
}
