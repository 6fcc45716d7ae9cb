import { guard } from "./guards/guard.ts";
import { manageConnections } from "./http/connections.ts";
import { jsonBodyLimit, readJsonBodies } from "./http/json-body.ts";
import { acceptNewcomersFirst } from "./http/newcomers.ts";
import { answerError, answerNotFound } from "./http/problems.ts";
import { type App, bareServer } from "./http/server.ts";
import { validatorCompiler } from "./http/validation.ts";
import type { Services } from "./services.ts";

/** A server without routes: guarded, with JSON bodies checked by zod, and with problem documents for errors. */
export function createServer(services: Services): App {
  const { config, log } = services;
  const app = bareServer(config, log, jsonBodyLimit(config));
  app.setValidatorCompiler(validatorCompiler);
  // Response schemas are for the compiler and OpenAPI. Parsing again would be slow, and drop a column named __proto__.
  app.setSerializerCompiler(() => (value) => JSON.stringify(value));
  app.setErrorHandler(answerError);
  app.setNotFoundHandler(answerNotFound);
  manageConnections(app, config.SHUTDOWN_GRACE_SECONDS);
  acceptNewcomersFirst(app);
  guard(app, services);
  readJsonBodies(app, config);
  return app;
}
