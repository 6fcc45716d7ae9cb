import { mkdtempSync, readdirSync, readFileSync, rmSync, utimesSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { isCurrent, publish } from "../build/publish.ts";

test("a rebuild leaves earlier chunks for running processes, keeps them out of the package, and clears old ones", () => {
  const folder = mkdtempSync(join(tmpdir(), "mb-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const build = (name: string) =>
    publish(
      folder,
      new Map([
        ["cli.js", name],
        [`chunks/${name}.js`, ""],
      ]),
      name,
    );

  build("a");
  utimesSync(join(folder, "chunks/a.js"), 0, 0);
  build("b");
  expect(readdirSync(join(folder, "chunks"))).toEqual(["a.js", "b.js"]);
  build("c");
  expect(readdirSync(join(folder, "chunks"))).toEqual(["b.js", "c.js"]);
  expect(readFileSync(join(folder, ".npmignore"), "utf8")).toBe("/.build.json\n/chunks/b.js\n");

  expect([isCurrent(folder, "b"), isCurrent(folder, "c")]).toEqual([false, true]);
  rmSync(join(folder, "cli.js"));
  expect(isCurrent(folder, "c")).toBe(false);
});
