import {
  classifierInfoSchema,
  describeClassifiers,
  pageSchema,
  suggest,
  UserError,
} from "@modelbuilder/contracts";
import { z } from "zod";
import { quoted } from "../http/refusals.ts";
import type { App } from "../http/server.ts";
import { pageOf, pageQuery } from "./schemas.ts";

const tags = ["Models"];

export function classifierRoutes(app: App): void {
  const classifiers = describeClassifiers();
  const ids = classifiers.map(({ id }) => id);

  app.get(
    "/classifiers",
    {
      schema: {
        tags,
        summary: "List the classifiers",
        querystring: pageQuery,
        response: { 200: pageSchema(classifierInfoSchema) },
      },
    },
    async ({ query }) => pageOf(classifiers, query),
  );

  app.get(
    "/classifiers/:id",
    {
      schema: {
        tags,
        summary: "A classifier's parameters and an example",
        params: z.object({ id: z.string() }),
        response: { 200: classifierInfoSchema },
      },
    },
    async ({ params: { id } }) => {
      const classifier = classifiers[ids.indexOf(id)];
      if (classifier) return classifier;
      const detail = `There is no classifier ${quoted(id)}. ${suggest(id, ids)}`;
      throw new UserError("unknown_classifier", detail, { status: 404 });
    },
  );
}
