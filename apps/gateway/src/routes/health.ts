import { ROLES } from "@modelbuilder/contracts";
import { z } from "zod";
import { storeAway } from "../http/refusals.ts";
import type { App } from "../http/server.ts";
import type { Services } from "../services.ts";

const tags = ["Operations"];

export function healthRoutes(app: App, { probe, queue, keys }: Services): void {
  app.get(
    "/health",
    {
      config: { access: "public" },
      schema: {
        tags,
        summary: "Whether the gateway is alive",
        response: { 200: z.object({ status: z.string() }) },
      },
    },
    async () => ({ status: "ok" }),
  );

  app.get(
    "/ready",
    {
      config: { access: "public" },
      schema: {
        tags,
        summary: "Whether both stores answer",
        response: { 200: z.object({ mongodb: z.boolean(), redis: z.boolean() }) },
      },
    },
    async () => {
      const [mongodb, redis] = await Promise.all([probe.check(), queue.isReachable()]);
      if (mongodb && redis) return { mongodb, redis };
      throw storeAway(mongodb ? "Redis" : "MongoDB", { mongodb, redis });
    },
  );

  app.get(
    "/session",
    {
      schema: {
        tags,
        summary: "The caller's role, and whether the service asks for keys",
        response: { 200: z.object({ role: z.enum(ROLES), keys: z.boolean() }) },
      },
    },
    async ({ role }) => ({ role, keys: keys.areRequired }),
  );
}
