import { createBullBoard } from "@bull-board/api";
import { BullMQAdapter } from "@bull-board/api/bullMQAdapter";
import { FastifyAdapter } from "@bull-board/fastify";
import { UserError } from "@modelbuilder/contracts";
import { storeAway } from "../http/refusals.ts";
import type { App } from "../http/server.ts";
import type { Services } from "../services.ts";
import { allowOwnAssets } from "./policy.ts";

const PREFIX = "/admin/queues";
const FOREIGN_LINK = /<link href="https:[^>]*>/g;

/** Read-only: a job's record is the truth, and a button here would change only Redis. */
export async function bullBoard(scope: App, { queue }: Services): Promise<void> {
  const serverAdapter = new FastifyAdapter().setBasePath(PREFIX);
  createBullBoard({
    serverAdapter,
    queues: Object.values(queue.queues).map((each) => new BullMQAdapter(each, { readOnlyMode: true })),
    options: { uiConfig: { boardTitle: "modelbuilder" } },
  });
  // What this throws goes on to the server's own handler.
  serverAdapter.setErrorHandler((error) => {
    if (error instanceof UserError) throw error;
    // Redis has just answered, so what is left to go wrong is a query that the board did not expect.
    throw new UserError("bad_request", `Bull Board cannot answer this: ${error.message}`, { status: 400 });
  });

  allowOwnAssets(scope, { "style-src": "'self' 'unsafe-inline'", "base-uri": "'self'" });
  scope.addHook("onRequest", async ({ method, routeOptions }, reply) => {
    if (method !== "GET" && method !== "HEAD") {
      reply.header("allow", "GET");
      const detail = "Bull Board is read-only here. Stop a job with POST /jobs/<id>/cancel.";
      throw new UserError("method_not_allowed", detail, { status: 405 });
    }
    if (routeOptions.url?.startsWith(`${PREFIX}/api/`) && !(await queue.isReachable()))
      throw storeAway("Redis");
  });
  // Its page asks another site for a font.
  scope.addHook("onSend", async (_request, reply, payload) =>
    typeof payload === "string" && String(reply.getHeader("content-type")).startsWith("text/html")
      ? payload.replace(FOREIGN_LINK, "")
      : payload,
  );
  await scope.register(serverAdapter.registerPlugin(), { prefix: PREFIX });
}
