import swaggerUi from "@fastify/swagger-ui";
import type { App } from "../http/server.ts";
import { allowOwnAssets } from "./policy.ts";

export async function docsPage(scope: App): Promise<void> {
  allowOwnAssets(scope, { "style-src": "'self' 'unsafe-inline'" });
  await scope.register(swaggerUi, {
    routePrefix: "/docs",
    theme: { title: "modelbuilder API" },
    uiConfig: { layout: "BaseLayout", deepLinking: true },
  });
}
