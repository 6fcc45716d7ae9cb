import { suggest } from "@modelbuilder/contracts";
import type { FastifySchemaCompiler } from "fastify";
import { z } from "zod";
import { quoted, Refusal } from "./refusals.ts";
import type { App } from "./server.ts";

const MOST_FAULTS = 5;
const NO_OPTIONS = z.strictObject({});
const PARTS: Record<string, { whole: string; member: string }> = {
  body: { whole: "The body", member: "field" },
  querystring: { whole: "The query", member: "query option" },
};

export const validatorCompiler: FastifySchemaCompiler<z.ZodType> = ({ schema, httpPart = "" }) => {
  const { whole, member } = PARTS[httpPart] ?? { whole: "The request", member: "field" };
  const context = { error: (issue: z.core.$ZodRawIssue) => explain(issue, member) };
  return (input) => {
    const parsed = schema.safeParse(input);
    if (parsed.success) return { value: parsed.data };
    // Parsed again with our wording, as zod's quickest path is the one without options.
    const errors = faultsOf(schema.safeParse(input, context).error?.issues ?? [])
      // A misspelt name comes first, as it is often why another is missing.
      .sort((a, b) => Number(b.code === "unrecognized_keys") - Number(a.code === "unrecognized_keys"))
      .slice(0, MOST_FAULTS)
      .map(({ path, message }) => ({ field: z.core.toDotPath(path), message: message.replace(/\.?$/, ".") }));
    const detail = errors.map(({ field, message }) => `${field || whole}: ${message}`).join(" ");
    return { error: new Refusal("invalid_request", detail, { members: { errors } }) };
  };
};

/** Makes the routes of this scope that take no query options refuse any. */
export function refuseUnknownOptions(scope: App): void {
  scope.addHook("onRoute", (route) => {
    route.schema = { querystring: NO_OPTIONS, ...route.schema };
  });
}

/** Undefined leaves zod's own message. */
function explain(issue: z.core.$ZodRawIssue, member: string): string | undefined {
  if (issue.code === "unrecognized_keys" && issue.inst instanceof z.ZodObject) {
    const [name = ""] = issue.keys;
    return `there is no ${member} ${quoted(name)}. ${suggest(name, Object.keys(issue.inst.shape))}`;
  }
  if (issue.code === "invalid_value") return notAChoice(issue.input, issue.values);
  if (issue.code === "invalid_union" && issue.inst instanceof z.ZodDiscriminatedUnion) {
    const { discriminator } = issue.inst.def;
    const choices = issue.inst._zod.propValues[discriminator] ?? [];
    return notAChoice((issue.input as Record<string, unknown>)[discriminator], [...choices]);
  }
  if (issue.code === "invalid_union") return `${quoted(issue.input)} is not of a type that this takes`;
  if (issue.code !== "invalid_type") return undefined;
  if (issue.input === undefined) return "it is required";
  if (Number.isNaN(issue.input)) return "it must be a number";
  return `it must be of type ${issue.expected}, not ${quoted(issue.input)}`;
}

function notAChoice(given: unknown, choices: unknown[]): string {
  const fault = given === undefined ? "it is required" : `${quoted(given)} is unknown`;
  return `${fault}. ${suggest(typeof given === "string" ? given : "", choices.map(String))}`;
}

/** Of a union's alternatives, the one that has the value's type says what is wrong inside it. */
function faultsOf(issues: z.core.$ZodIssue[]): z.core.$ZodIssue[] {
  return issues.flatMap((issue) => {
    if (issue.code !== "invalid_union") return [issue];
    const meant = issue.errors.find((faults) =>
      faults.every(
        ({ code, path }) => path.length > 0 || (code !== "invalid_type" && code !== "invalid_union"),
      ),
    );
    return meant
      ? faultsOf(meant).map((fault) => ({ ...fault, path: [...issue.path, ...fault.path] }))
      : [issue];
  });
}
