import type { TransformRequest } from "@modelbuilder/contracts";
import type { JobRecord } from "@modelbuilder/store";
import type { FastifyReply } from "fastify";
import { pinDataset } from "../datasets.ts";
import type { Services } from "../services.ts";
import { checkCode, checkSteps } from "./checks.ts";
import { submit } from "./submit.ts";

export function submitTransform(
  services: Services,
  reply: FastifyReply,
  request: TransformRequest & { dataset: string },
): Promise<JobRecord> {
  checkCode(reply.request, request, services.config);
  return submit(services, reply, {
    identity: request,
    prepare: async () => {
      const { ref, columns } = await pinDataset(services, request.dataset);
      if (columns) checkSteps(request.steps, ref.name, columns);
      return { work: { kind: "transform", request, input: ref }, timeoutSeconds: request.timeout_seconds };
    },
  });
}
