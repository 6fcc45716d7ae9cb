const shown = (value: unknown) => JSON.stringify(value)?.slice(0, 120);
const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/**
 * What a program that relies on `before` would miss in `now`, one line each. Objects may gain fields. Lists keep
 * their length and order, and numbers stay within `tolerance`.
 */
export function changes(before: unknown, now: unknown, tolerance = 0, path = "$"): string[] {
  if (Array.isArray(before) && Array.isArray(now)) {
    if (before.length !== now.length) return [`${path} had ${before.length} items, and has ${now.length}`];
    return before.flatMap((item, index) => changes(item, now[index], tolerance, `${path}[${index}]`));
  }
  if (isObject(before) && isObject(now)) {
    return Object.entries(before).flatMap(([key, value]) =>
      Object.hasOwn(now, key)
        ? changes(value, now[key], tolerance, `${path}.${key}`)
        : `${path}.${key} is gone`,
    );
  }
  if (typeof before === "number" && typeof now === "number" && Math.abs(before - now) <= tolerance) return [];
  if (before === now) return [];
  if (typeof before === "string" && typeof now === "string" && before.includes("\n") && now.includes("\n")) {
    return changes(before.split("\n"), now.split("\n"), 0, `${path}.lines`);
  }
  return [`${path} was ${shown(before)}, and is ${shown(now)}`];
}
