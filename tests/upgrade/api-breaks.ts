import type { Json } from "./answers.ts";

interface Walk {
  before: Json;
  now: Json;
  /** A request may also not ask for more than it did. */
  isRequest: boolean;
}

const LOWER_BOUNDS = ["minimum", "exclusiveMinimum", "minLength", "minItems"];
const UPPER_BOUNDS = ["maximum", "exclusiveMaximum", "maxLength", "maxItems"];

/** What the OpenAPI document `now` takes away from a program that was written against `before`, one line each. */
export function apiBreaks(before: Json, now: Json): string[] {
  return Object.entries<Json>(before.paths).flatMap(([path, operations]) =>
    Object.entries<Json>(operations).flatMap(([method, old]) => {
      const [route, next] = [`${method.toUpperCase()} ${path}`, now.paths[path]?.[method]];
      if (!next) return `${route} is gone`;
      const [request, answer] = [true, false].map((isRequest) => ({ before, now, isRequest })) as [
        Walk,
        Walk,
      ];
      return [
        ...schemaBreaks(request, parametersOf(old), parametersOf(next), `${route} parameters`),
        ...(next.requestBody?.required && !old.requestBody?.required ? [`${route} now needs a body`] : []),
        ...contentBreaks(request, old.requestBody, next.requestBody, `${route} body`),
        ...Object.entries(old.responses).flatMap(([status, response]) =>
          contentBreaks(answer, response, next.responses[status], `${route} ${status}`),
        ),
      ];
    }),
  );
}

/** As the schema of one object, so that the rules for fields hold for them too. */
function parametersOf({ parameters = [] }: Json) {
  const nameOf = (parameter: Json) => `${parameter.in}:${parameter.name}`;
  return {
    properties: Object.fromEntries(parameters.map((each: Json) => [nameOf(each), each.schema])),
    required: parameters.filter((each: Json) => each.required).map(nameOf),
  };
}

function contentBreaks(walk: Walk, old: Json, next: Json, where: string): string[] {
  if (old && !next) return [`${where} is gone`];
  return Object.entries<Json>(old?.content ?? {}).flatMap(([type, { schema }]) =>
    next.content?.[type]
      ? schemaBreaks(walk, schema, next.content[type].schema, where)
      : `${where} is no longer ${type}`,
  );
}

/** The plain forms that a schema allows: references followed, and unions and lists of types taken apart. */
function formsOf(document: Json, schema: Json): Json[] {
  if (schema.$ref) return formsOf(document, document.components.schemas[schema.$ref.split("/").pop()]);
  const union = schema.anyOf ?? schema.oneOf;
  if (union) return union.flatMap((form: Json) => formsOf(document, form));
  const values = schema.enum ?? [schema.const];
  return [schema.type].flat().flatMap((type) => values.map((value: unknown) => ({ ...schema, type, value })));
}

/** Each old form must live on in one of the new ones. Where none does, the nearest says what it lacks. */
function schemaBreaks(walk: Walk, old: Json, next: Json, where: string): string[] {
  if (!old) return [];
  const forms = formsOf(walk.now, next ?? {});
  return formsOf(walk.before, old).flatMap((form) => {
    const alike = forms.filter(
      ({ type, value }) =>
        (type === undefined || type === form.type || (type === "number" && form.type === "integer")) &&
        (value === undefined || value === form.value),
    );
    const [nearest] = alike
      .map((other) => formBreaks(walk, form, other, where))
      .sort((a, b) => a.length - b.length);
    return nearest ?? `${where} can no longer be ${JSON.stringify(form.value) ?? form.type ?? "anything"}`;
  });
}

function formBreaks(walk: Walk, old: Json, next: Json, where: string): string[] {
  const fields = Object.entries(old.properties ?? {}).flatMap(([name, schema]) =>
    next.properties?.[name]
      ? schemaBreaks(walk, schema, next.properties[name], `${where}.${name}`)
      : `${where}.${name} is gone`,
  );
  const inner = ["items", "additionalProperties"].flatMap((key) =>
    old[key] && next[key] === false
      ? `${where} takes no other fields`
      : schemaBreaks(walk, old[key], next[key] || {}, `${where}[]`),
  );
  return [...fields, ...inner, ...(walk.isRequest ? stricter(old, next, where) : [])];
}

function stricter(old: Json, next: Json, where: string): string[] {
  const required = (next.required ?? []).filter((name: string) => !old.required?.includes(name));
  const bounds = [
    ...LOWER_BOUNDS.filter((bound) => next[bound] > (old[bound] ?? -Infinity)),
    ...UPPER_BOUNDS.filter((bound) => next[bound] < (old[bound] ?? Infinity)),
  ];
  const isOtherDefault =
    "default" in old && "default" in next && JSON.stringify(old.default) !== JSON.stringify(next.default);
  return [
    ...required.map((name: string) => `${where}.${name} is now required`),
    ...bounds.map((bound) => `${where} has a stricter ${bound}`),
    ...(isOtherDefault ? [`${where} has another default`] : []),
  ];
}
