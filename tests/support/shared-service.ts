import type { TestProject } from "vitest/node";
import { startService } from "./service.ts";

declare module "vitest" {
  interface ProvidedContext {
    service: { url: string; home: string; mongoUrl: string; redisUrl: string };
  }
}

/** One service with one worker for all of tests/service, so that they share a warm engine. */
export default async function setup(project: TestProject) {
  const { url, home, mongoUrl, redisUrl, stop } = await startService({
    env: { IMPORT_ALLOWED_HOSTS: "127.0.0.1" },
  });
  project.provide("service", { url, home, mongoUrl, redisUrl });
  return stop;
}
