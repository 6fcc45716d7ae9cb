import { expect, test } from "vitest";
import { Gate } from "../src/gate.ts";

const settle = () => new Promise((resolve) => setImmediate(resolve));

function crowd() {
  const gate = new Gate();
  const inside = new Map<string, () => void>();
  return {
    enter: (name: string, alone: boolean, signal?: AbortSignal) =>
      gate.pass(
        { alone, spark: !name.startsWith("local") },
        signal,
        () => new Promise<void>((resolve) => inside.set(name, resolve)),
      ),
    async after(...leaving: string[]) {
      for (const name of leaving) {
        inside.get(name)?.();
        inside.delete(name);
      }
      await settle();
      return [...inside.keys()];
    },
  };
}

test("a task that must be alone waits for those before it, and holds back those after it", async () => {
  const { enter, after } = crowd();
  for (const name of ["a", "b", "alone", "c", "d"]) enter(name, name === "alone");
  expect(await after()).toEqual(["a", "b"]);
  expect(await after("a")).toEqual(["b"]);
  expect(await after("b")).toEqual(["alone"]);
  expect(await after("alone")).toEqual(["c", "d"]);
});

test("tasks without Spark pass one that waits for the JVM to itself, but can be alone themselves", async () => {
  const { enter, after } = crowd();
  for (const name of ["a", "alone", "local", "local alone", "b"]) enter(name, name.endsWith("alone"));
  expect(await after()).toEqual(["a", "local"]);
  expect(await after("a")).toEqual(["local", "alone"]);
  expect(await after("local", "alone")).toEqual(["local alone"]);
  expect(await after("local alone")).toEqual(["b"]);
});

test("cancelling a waiting task lets in those behind it", async () => {
  const { enter, after } = crowd();
  const controller = new AbortController();
  enter("a", false);
  const cancelled = enter("alone", true, controller.signal);
  enter("b", false);
  controller.abort(new Error("cancelled"));
  await expect(cancelled).rejects.toThrow("cancelled");
  expect(await after()).toEqual(["a", "b"]);
});
