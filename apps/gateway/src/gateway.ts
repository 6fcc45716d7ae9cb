import type { Config } from "@modelbuilder/contracts";
import { pino } from "pino";
import { buildApp } from "./app.ts";
import { listen, listenAddress } from "./http/listen.ts";
import type { App } from "./http/server.ts";
import { addLegacyApi } from "./legacy/index.ts";
import { openServices } from "./services.ts";

interface Gateway {
  url: string;
  /** Answers those who wait, lets other requests end within the grace time, and closes the stores. */
  stop(): Promise<void>;
}

export async function startGateway(config: Config): Promise<Gateway> {
  const address = await listenAddress(config);
  const log = pino({ name: "gateway", level: config.LOG_LEVEL }, process.stderr);
  const services = await openServices(config, log);
  const servers: App[] = [];
  const close = async (): Promise<void> => {
    services.watcher.close();
    await Promise.all(servers.map((server) => server.close()));
    await services.close();
  };
  let stopping: Promise<void> | undefined;
  try {
    const app = buildApp(services);
    const legacy = config.LEGACY_API ? addLegacyApi(app, services) : [];
    servers.push(app, ...legacy.map((server) => server.app));
    // The main port comes last, so that all of them listen once /ready answers.
    for (const server of legacy) await listen(server.app, address, server.port, "unset LEGACY_API");
    const url = await listen(app, address, config.PORT, "set another PORT");
    return { url, stop: () => (stopping ??= close()) };
  } catch (error) {
    await close();
    throw error;
  }
}
