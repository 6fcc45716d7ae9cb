import { answerOutages } from "./http/outages.ts";
import { type App, createServer } from "./http/server.ts";
import { refuseUnknownOptions } from "./http/validation.ts";
import { buildRoutes } from "./routes/builds.ts";
import { datasetRoutes } from "./routes/datasets.ts";
import { healthRoutes } from "./routes/health.ts";
import { importRoutes } from "./routes/imports.ts";
import { jobRoutes } from "./routes/jobs.ts";
import type { Services } from "./services.ts";

export function buildApp(services: Services): App {
  const app = createServer(services);
  app.register(async (scope: App) => {
    healthRoutes(scope, services);
  });
  // The routes that need MongoDB.
  app.register(async (scope: App) => {
    answerOutages(scope, services);
    refuseUnknownOptions(scope);
    importRoutes(scope, services);
    datasetRoutes(scope, services);
    buildRoutes(scope, services);
    jobRoutes(scope, services);
  });
  return app;
}
