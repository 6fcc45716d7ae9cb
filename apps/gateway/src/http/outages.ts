import type { JobRecord } from "@modelbuilder/store";
import type { FastifyReply } from "fastify";
import type { Services } from "../services.ts";
import { overSignal } from "./connections.ts";
import { storeAway } from "./refusals.ts";
import type { App } from "./server.ts";

const waiting = new WeakSet<FastifyReply>();

/** Makes this scope's routes answer 503 as soon as MongoDB is known to be away, even those already under way. */
export function answerOutages(scope: App, { probe }: Services): void {
  scope.addHook("onRoute", (route) => {
    const { handler } = route;
    route.handler = function (request, reply): Promise<unknown> {
      if (probe.isAway) return Promise.reject(storeAway("MongoDB"));
      return new Promise((resolve, reject) => {
        const answer = Promise.resolve(handler.call(this, request, reply));
        const stopListening = probe.onAway(() => {
          if (!waiting.has(reply) && !reply.raw.headersSent) reject(storeAway("MongoDB"));
        });
        answer.then(resolve, reject).finally(stopListening);
      });
    };
  });
}

/** Waits for a job on a client's behalf. It asked to wait and the job will go on, so it sits out an outage. */
export async function waitForJob(
  { watcher }: Services,
  reply: FastifyReply,
  job: JobRecord,
  seconds: number,
): Promise<JobRecord> {
  if (seconds === 0) return job;
  waiting.add(reply);
  try {
    return await watcher.wait(job, seconds, overSignal(reply));
  } finally {
    waiting.delete(reply);
  }
}
