import type { IncomingMessage, Server, ServerResponse } from "node:http";
import { type Config, UserError } from "@modelbuilder/contracts";
import Fastify, { type FastifyBaseLogger, type FastifyInstance, LogController } from "fastify";
import type { ZodTypeProvider } from "fastify-type-provider-zod";
import { answerBrokenHttp, answerError } from "./problems.ts";

export type App = FastifyInstance<
  Server,
  IncomingMessage,
  ServerResponse,
  FastifyBaseLogger,
  ZodTypeProvider
>;

export function bareServer(config: Config, log: FastifyBaseLogger, bodyLimit: number): App {
  try {
    return Fastify({
      loggerInstance: log,
      // A URL can hold a secret, and a line for each poll would bury the rest.
      logController: new LogController({ disableRequestLogging: true }),
      trustProxy: config.TRUST_PROXY.length > 0 && config.TRUST_PROXY,
      bodyLimit,
      routerOptions: { maxParamLength: 1000, ignoreTrailingSlash: true },
      forceCloseConnections: false,
      return503OnClosing: false,
      frameworkErrors: answerError,
      clientErrorHandler: answerBrokenHttp,
    }).withTypeProvider<ZodTypeProvider>();
  } catch (error) {
    // Fastify is the judge of what names a proxy, and its error has no code.
    if (!/^invalid (IP address|range)/.test((error as Error).message)) throw error;
    const detail = "TRUST_PROXY: each entry must be a proxy's address, or a range such as 10.0.0.0/8.";
    throw new UserError("invalid_setting", detail);
  }
}
