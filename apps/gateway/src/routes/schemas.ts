import {
  DOWNLOAD_FORMATS,
  jobSchema,
  type Page,
  type PageQuery,
  pageQuerySchema,
  pageSchema,
  rowSchema,
} from "@modelbuilder/contracts";
import { z } from "zod";
import { TABLE_TYPES } from "../http/downloads.ts";

export const pageQuery = z.strictObject(pageQuerySchema.shape);

export function pageOf<T>(all: T[], { offset, limit }: PageQuery): Page<T> {
  return { items: all.slice(offset, offset + limit), total: all.length };
}

export const waitQuery = z.strictObject({
  wait: z.coerce.number().min(0).max(600).default(0).describe("Seconds to wait for the job to end."),
});

export const candidateQuery = z.strictObject({
  candidate: z
    .string()
    .optional()
    .describe("A candidate's id. Default: the best, or the one that the alias names."),
});

function splitList(text: string): string[] {
  try {
    return z.array(z.string()).parse(JSON.parse(text));
  } catch {
    return text.split(",");
  }
}

export const LIST = "Comma-separated, or a JSON array of strings.";
export const listOption = z.string().transform(splitList);

export const rowsQuery = pageQuery.extend({
  ...waitQuery.shape,
  format: z.enum(DOWNLOAD_FORMATS).optional().describe("Download the whole table instead of a page."),
  probabilities: z
    .enum(["list", "columns"])
    .optional()
    .describe(
      "`columns` gives prediction rows a column `probability_<class>` for each class, in place of the list.",
    ),
  columns: listOption
    .refine((names) => names.length > 0, "needs at least one name")
    .optional()
    .describe(`Only these columns, in this order. ${LIST}`),
});

export const flagOption = z.stringbool().meta({ type: "boolean" });

/** What the schemas of all routes that start work have in common. */
export const startsWork = {
  headers: z.object({
    "idempotency-key": z.string().max(255).optional().describe("A repeat under one key gets the first job."),
  }),
  querystring: waitQuery,
  response: { 201: jobSchema },
};

export const noContent = { 204: z.undefined().describe("Done.") };

export const fileSchema = z.string().meta({ format: "binary" });

interface ContentResponse {
  200: { description: string; content: Record<string, { schema: z.ZodType }> };
}

/** A 200 that is not, or not always, JSON. */
export function contentResponse(description: string, types: Record<string, z.ZodType>): ContentResponse {
  const content = Object.entries(types).map(([type, schema]) => [type.split(";")[0], { schema }]);
  return { 200: { description, content: Object.fromEntries(content) } };
}

export const rowsResponse = contentResponse("A page of rows, or with `format` the whole table.", {
  "application/json": pageSchema(rowSchema),
  ...Object.fromEntries(Object.values(TABLE_TYPES).map((type) => [type, fileSchema])),
});

export const jobParams = z.object({ id: z.string() });

export const refParams = z.object({
  ref: z.string().describe("A name, for its newest version; or `name@number`, or `name@alias`."),
});
