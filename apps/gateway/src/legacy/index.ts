import type { Problem } from "@modelbuilder/contracts";
import type { FastifyReply } from "fastify";
import { createServer } from "../create-server.ts";
import { answerOutages } from "../http/outages.ts";
import type { App } from "../http/server.ts";
import type { Services } from "../services.ts";
import { fieldTypeRoutes, histogramRoutes, projectionRoutes } from "./derive.ts";
import { fileRoutes } from "./files.ts";

/** learningOrchestra's client is told a host only, so these cannot be set. */
const PORTS = [
  [5000, fileRoutes],
  [5001, projectionRoutes],
  [5003, fieldTypeRoutes],
  [5004, histogramRoutes],
] as const;

/** Makes the main server's `POST /models` speak learningOrchestra's protocol too, and gives its other servers. */
export function addLegacyApi(main: App, services: Services): { app: App; port: number }[] {
  main.addHook("onSend", async (request, reply, payload) =>
    request.method === "POST" && request.routeOptions.url === "/models"
      ? withResult(reply, payload)
      : payload,
  );
  return PORTS.map(([port, addRoutes]) => {
    const app = createServer(services);
    app.addHook("onSend", async (_request, reply, payload) =>
      reply.statusCode < 400 ? payload : withResult(reply, payload),
    );
    answerOutages(app, services);
    addRoutes(app, services);
    return { app, port };
  });
}

/** The client raises with `result` alone, so where the protocol has no word for a refusal, that holds the cause. */
function withResult(reply: FastifyReply, payload: unknown): string {
  const body = JSON.parse(String(payload));
  if (reply.statusCode < 400) return JSON.stringify({ ...body, result: "created_file" });
  const word = notAcceptable(body);
  if (!word) return JSON.stringify({ result: body.detail, ...body });
  reply.code(406);
  return JSON.stringify({ ...body, status: 406, title: "Not Acceptable", result: word });
}

function notAcceptable({ code, field }: Problem): string | undefined {
  if (code === "unknown_classifier") return "invalid_classificator_name";
  return field === "training_filename" || field === "test_filename" ? `invalid_${field}` : undefined;
}
