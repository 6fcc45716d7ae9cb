import type { BatchRequest } from "@modelbuilder/contracts";
import type { JobRecord, PredictSource } from "@modelbuilder/store";
import type { FastifyReply } from "fastify";
import { pinDataset } from "../datasets.ts";
import { decisionOf, membersOf } from "../saved-models.ts";
import type { Services } from "../services.ts";
import { submit } from "./submit.ts";

/** A model's stored code runs again, but an admin sent it, so this needs no more than `write`. */
export function submitBatch(
  services: Services,
  reply: FastifyReply,
  target: { ref: string; candidate?: string },
  request: BatchRequest,
): Promise<JobRecord> {
  return submit(services, reply, {
    identity: [target, request],
    prepare: async () => {
      const resolved = await services.store.models.resolve(target.ref, target.candidate);
      const { version, candidate } = resolved;
      const { ref: input } = await pinDataset(services, request.dataset, "dataset");
      const { id, classifier, params, item } = candidate;
      const { name, revision } = version.data.training;
      const source: PredictSource = {
        request: version.request,
        plan: { id, classifier, params, item },
        manifest: version.manifest,
        members: membersOf(resolved).map(({ classifier, weight, model }) => ({ classifier, weight, model })),
        decision: decisionOf(resolved, request.threshold),
        training: { name, revision },
        warnings: version.warnings.filter(({ code }) =>
          ["label_leak", "group_leak", "time_leak"].includes(code),
        ),
      };
      return {
        work: { kind: "predict", request, input, source },
        model: { name: version.name, version: version.version, files: version.files },
        timeoutSeconds: request.timeout_seconds,
      };
    },
  });
}
