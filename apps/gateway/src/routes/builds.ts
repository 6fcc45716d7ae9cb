import { buildBodySchema, completeBuild } from "@modelbuilder/contracts";
import type { App } from "../http/server.ts";
import type { Services } from "../services.ts";
import { submitBuild } from "../submit/build.ts";
import { answerStarted } from "../submit/submit.ts";
import { startsWork } from "./schemas.ts";

export function buildRoutes(app: App, services: Services): void {
  app.post(
    "/models",
    { schema: { tags: ["Models"], summary: "Start a build", ...startsWork, body: buildBodySchema } },
    async ({ body, query }, reply) =>
      answerStarted(services, reply, await submitBuild(services, reply, completeBuild(body)), query.wait),
  );
}
