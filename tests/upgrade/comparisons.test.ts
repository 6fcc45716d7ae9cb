// The upgrade test passes when these two find nothing, so here they are shown to find each kind of break.
import { expect, test } from "vitest";
import type { Json } from "./answers.ts";
import { apiBreaks } from "./api-breaks.ts";
import { changes } from "./changes.ts";

test.each([
  [{ a: 1 }, { a: 1, b: 2 }, []],
  [{ a: 0.5 }, { a: 0.505 }, []],
  [{ a: 0.5 }, { a: 0.52 }, ["$.a was 0.5, and is 0.52"]],
  [{ a: 0.5 }, { a: Number.NaN }, ["$.a was 0.5, and is null"]],
  [{ a: null }, {}, ["$.a is gone"]],
  [{ a: null }, { a: {} }, ["$.a was null, and is {}"]],
  [{ a: [{ b: 1 }] }, { a: [{ b: "1" }] }, ['$.a[0].b was 1, and is "1"']],
  [[1], [1, 2], ["$ had 1 items, and has 2"]],
  [[], {}, ["$ was [], and is {}"]],
  ["a\nb", "a\nc", ['$.lines[1] was "b", and is "c"']],
])("from %j to %j", (before, now, expected) => {
  expect(changes(before, now, 0.01)).toEqual(expected);
});

function document() {
  const json = (schema: object) => ({ content: { "application/json": { schema } } });
  const step = (op: string) => ({ type: "object", properties: { op: { type: "string", const: op } } });
  const body: Json = {
    type: "object",
    required: ["name"],
    properties: {
      name: { type: "string", maxLength: 64 },
      seed: { type: "integer", default: 42 },
      steps: { type: "array", items: { oneOf: [step("scale"), step("drop")] } },
    },
  };
  const job: Json = {
    type: "object",
    properties: { status: { type: "string", enum: ["queued", "failed"] } },
  };
  const route: Json = {
    parameters: [{ in: "query", name: "wait", schema: { type: "number" } }],
    requestBody: { required: true, ...json(body) },
    responses: { 201: json({ anyOf: [{ $ref: "#/components/schemas/Job" }, { type: "null" }] }) },
  };
  const whole: Json = { paths: { "/jobs": { post: route } }, components: { schemas: { Job: job } } };
  return { whole, route, body, job };
}

test.each<[string, (parts: ReturnType<typeof document>) => unknown]>([
  ["is gone", ({ whole }) => delete whole.paths["/jobs"].post],
  ["parameters.query:wait is gone", ({ route }) => route.parameters.pop()],
  [
    "parameters.query:wait is now required",
    ({ route }) => Object.assign(route.parameters[0], { required: true }),
  ],
  ["body.seed is gone", ({ body }) => delete body.properties.seed],
  ["body.seed is now required", ({ body }) => body.required.push("seed")],
  ["body.seed has another default", ({ body }) => body.properties.seed.default++],
  [
    "body.seed can no longer be integer",
    ({ body }) => Object.assign(body.properties.seed, { type: "string" }),
  ],
  ["body.name has a stricter maxLength", ({ body }) => body.properties.name.maxLength--],
  ['body.steps[].op can no longer be "drop"', ({ body }) => body.properties.steps.items.oneOf.pop()],
  ["201 is gone", ({ route }) => delete route.responses[201]],
  ["201.status is gone", ({ job }) => delete job.properties.status],
  ['201.status can no longer be "failed"', ({ job }) => job.properties.status.enum.pop()],
])("POST /jobs %s", (expected, change) => {
  const changed = document();
  change(changed);
  expect(apiBreaks(document().whole, changed.whole)).toEqual([`POST /jobs ${expected}`]);
});

test("additions to the API are no break", () => {
  const { whole, body, job } = document();
  body.required = [];
  body.properties.task = { type: "string" };
  body.properties.seed = { anyOf: [{ type: "number" }, { type: "null" }] };
  job.properties.status.enum.push("paused");
  Object.assign(job, { required: ["task"] }).properties.task = { type: "string" };
  expect(apiBreaks(document().whole, whole)).toEqual([]);
});
