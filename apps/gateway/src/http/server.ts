import type { IncomingMessage, Server, ServerResponse } from "node:http";
import { UserError } from "@modelbuilder/contracts";
import Fastify, { type FastifyBaseLogger, type FastifyInstance, LogController } from "fastify";
import type { ZodTypeProvider } from "fastify-type-provider-zod";
import { guard } from "../guards/guard.ts";
import type { Services } from "../services.ts";
import { manageConnections } from "./connections.ts";
import { jsonBodyLimit, readJsonBodies } from "./json-body.ts";
import { acceptNewcomersFirst } from "./newcomers.ts";
import { answerBrokenHttp, answerError, answerNotFound } from "./problems.ts";
import { validatorCompiler } from "./validation.ts";

export type App = FastifyInstance<
  Server,
  IncomingMessage,
  ServerResponse,
  FastifyBaseLogger,
  ZodTypeProvider
>;

/** A server without routes: guarded, with JSON bodies checked by zod, and with problem documents for errors. */
export function createServer(services: Services): App {
  const { config } = services;
  const app = newFastify(services).withTypeProvider<ZodTypeProvider>();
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

function newFastify({ config, log }: Services): FastifyInstance {
  try {
    return Fastify({
      loggerInstance: log as FastifyBaseLogger,
      // A URL can hold a secret, and a line for each poll would bury the rest.
      logController: new LogController({ disableRequestLogging: true }),
      trustProxy: config.TRUST_PROXY.length > 0 && config.TRUST_PROXY,
      bodyLimit: jsonBodyLimit(config),
      routerOptions: { maxParamLength: 1000, ignoreTrailingSlash: true },
      forceCloseConnections: false,
      return503OnClosing: false,
      frameworkErrors: answerError,
      clientErrorHandler: answerBrokenHttp,
    });
  } catch (error) {
    // Fastify is the judge of what names a proxy, and its error has no code.
    if (!/^invalid (IP address|range)/.test((error as Error).message)) throw error;
    const detail = "TRUST_PROXY: each entry must be a proxy's address, or a range such as 10.0.0.0/8.";
    throw new UserError("invalid_setting", detail);
  }
}
