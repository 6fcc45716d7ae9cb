import type { IncomingMessage, ServerResponse } from "node:http";
import type { FastifyReply } from "fastify";
import type { App } from "./server.ts";

const LINGER_MS = 10_000;
const DRAIN_CHECK_MS = 20;

declare module "fastify" {
  interface FastifyContextConfig {
    /** The handler reads the body itself, after `inviteBody`. */
    streamsBody?: boolean;
  }
}

/** Aborts when the answer is over: sent in full, or cut off because the client went away. */
export function overSignal(reply: FastifyReply): AbortSignal {
  if (reply.raw.closed || reply.raw.writableEnded) return AbortSignal.abort();
  const controller = new AbortController();
  reply.raw.once("close", () => controller.abort());
  return controller.signal;
}

/** A client that sent `Expect: 100-continue` holds its body back until now, so a refusal costs it no upload. */
export function inviteBody(reply: FastifyReply): void {
  if (reply.request.headers.expect?.toLowerCase() === "100-continue") reply.raw.writeContinue();
}

/** Handles bodies that are not wanted, and closes connections at shutdown once they are quiet or the grace is over. */
export function manageConnections(app: App, graceSeconds: number): void {
  const { server } = app;
  let unanswered = 0;
  server.on("checkContinue", (request, response) => server.emit("request", request, response));
  server.prependListener("request", (request: IncomingMessage, response: ServerResponse) => {
    unanswered += 1;
    response.once("close", () => {
      unanswered -= 1;
      if (!request.complete) discardRest(request);
    });
  });
  app.addHook("preParsing", (request, reply, payload, done) => {
    if (request.headers.expect && !request.routeOptions.config.streamsBody) inviteBody(reply);
    done(null, payload);
  });

  let draining: NodeJS.Timeout | undefined;
  app.addHook("preClose", async () => {
    const deadline = Date.now() + graceSeconds * 1000;
    draining = setInterval(() => {
      if (unanswered === 0 || Date.now() >= deadline) server.closeAllConnections();
    }, DRAIN_CHECK_MS);
  });
  app.addHook("onClose", async () => clearInterval(draining));
}

/** Closing at once would reset the connection, and a client that is still sending would never read its refusal. */
function discardRest(request: IncomingMessage): void {
  request.resume();
  setTimeout(() => request.complete || request.destroy(), LINGER_MS).unref();
}
