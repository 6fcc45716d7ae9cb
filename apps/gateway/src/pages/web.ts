import { readFile } from "node:fs/promises";
import { join } from "node:path";
import fastifyStatic from "@fastify/static";
import { UserError } from "@modelbuilder/contracts";
import { productPath } from "@modelbuilder/runtime";
import type { App } from "../http/server.ts";
import { allowOwnAssets } from "./policy.ts";

/** The page keeps its views in the URL's fragment, so it needs only these two routes. */
export async function webPage(scope: App): Promise<void> {
  const folder = productPath("apps/web/dist");
  allowOwnAssets(scope);
  await scope.register(fastifyStatic, {
    root: join(folder, "assets"),
    prefix: "/assets/",
    index: false,
    // Their names hold a hash of their contents.
    immutable: true,
    maxAge: "1y",
  });
  scope.get("/", { schema: { hide: true } }, async (_request, reply) => {
    const html = await readFile(join(folder, "index.html")).catch(() => {
      throw new UserError("page_not_built", 'The page is not built. Run "npm run build".', { status: 404 });
    });
    reply.type("text/html; charset=utf-8").header("cache-control", "no-cache");
    return html;
  });
}
