import { expect, test } from "vitest";
import { loadConfig } from "../src/index.ts";

test.each([
  ["SQL_TIMEOUT_SECONDS", 30],
  ["IMPORT_TIMEOUT_SECONDS", 1800],
  ["SHUTDOWN_GRACE_SECONDS", 20],
] as const)("%s stays within what a timer can count", (name, usual) => {
  expect(loadConfig({})[name]).toBe(usual);
  expect(loadConfig({ [name]: "0.5" })[name]).toBe(0.5);
  expect(loadConfig({ [name]: "999999999" })[name]).toBe(24 * 86_400);
});

test("a service's address needs its scheme", () => {
  expect(() => loadConfig({ MODELBUILDER_URL: "localhost:5002" })).toThrow(/^MODELBUILDER_URL: .*http:/);
  for (const url of ["http://localhost:5002", "http://[::1]:5002", "https://ml.example/api"])
    expect(loadConfig({ MODELBUILDER_URL: url }).MODELBUILDER_URL).toBe(url);
});
