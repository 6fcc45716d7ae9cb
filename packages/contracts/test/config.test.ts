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

test("an address without its scheme stops no process that does not use it", () => {
  expect(loadConfig({ MODELBUILDER_URL: "localhost:5002" }).MODELBUILDER_URL).toBe("localhost:5002");
});

test("ENGINE_PACKAGES is split between packages only, and takes no installer flags", () => {
  const read = (ENGINE_PACKAGES: string) => loadConfig({ ENGINE_PACKAGES }).ENGINE_PACKAGES;
  expect(read("a, b[x,y]>=1, <2,c==3,/w/d.whl")).toEqual(["a", "b[x,y]>=1, <2", "c==3", "/w/d.whl"]);
  for (const wrong of ["--no-deps", "a b", "./d.whl"])
    expect(() => read(wrong)).toThrow(/^ENGINE_PACKAGES: each/);
});
