import { batchRequestSchema, predictResponseSchema, type Row } from "@modelbuilder/contracts";
import { z } from "zod";
import type { App } from "../http/server.ts";
import type { Services } from "../services.ts";
import { submitBatch } from "../submit/batch.ts";
import { answerStarted } from "../submit/submit.ts";
import { candidateQuery, refParams, startsWork, waitQuery } from "./schemas.ts";

const MOST_ROWS = 10_000;
const MOST_BODY_BYTES = 16 * 1024 ** 2;
const tags = ["Models"];

/** Passed on as it came: zod's records copy every row, and drop a column named __proto__. */
const rawRow = z
  .custom<Row>((row) => typeof row === "object" && row !== null && !Array.isArray(row), {
    error: "a row must be an object of column names and values",
  })
  .meta({ type: "object", additionalProperties: true });

export function predictionRoutes(app: App, services: Services): void {
  app.post(
    "/models/:ref/predict",
    {
      config: { access: "read", bodyIsData: true },
      bodyLimit: MOST_BODY_BYTES,
      schema: {
        tags,
        summary: "Predict rows at once",
        params: refParams,
        querystring: candidateQuery,
        body: z.strictObject({ rows: z.array(rawRow).min(1).max(MOST_ROWS) }),
        response: { 200: predictResponseSchema },
      },
    },
    async ({ params, query, body }) => {
      const { model, scorer } = await services.scorers.get(params.ref, query.candidate);
      return { predictions: scorer.predict(body.rows), classes: scorer.classes, model };
    },
  );

  app.post(
    "/models/:ref/batch",
    {
      schema: {
        tags,
        summary: "Predict a dataset, as a job",
        ...startsWork,
        params: refParams,
        querystring: waitQuery.extend(candidateQuery.shape),
        body: batchRequestSchema,
      },
    },
    async ({ params: { ref }, query: { candidate, wait }, body }, reply) =>
      answerStarted(services, reply, await submitBatch(services, reply, { ref, candidate }, body), wait),
  );
}
