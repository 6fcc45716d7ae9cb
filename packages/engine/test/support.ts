import { readdirSync, readFileSync } from "node:fs";
import { expect, vi } from "vitest";
import { type RunOptions, runTask, type TaskContext } from "../src/index.ts";

type Options = Partial<RunOptions> & { input?: object };

async function probe(task: string, ctx: TaskContext, code: string, { input, ...options }: Options) {
  const answer = await runTask<{ value: unknown }>({ ...ctx, ...options }, task, { code, ...input }, options);
  // biome-ignore lint/suspicious/noExplicitAny: it is whatever the test's Python returned.
  return answer.value as any;
}

/** Runs Python as a user's script, and returns its `result`. */
export const script = (ctx: TaskContext, code: string, options: Options = {}) =>
  probe("probe:run", ctx, code, options);

/** Runs Python as a task of ours, which has no Spark until it asks for `context.spark`. */
export const plain = (ctx: TaskContext, code: string, options: Options = {}) =>
  probe("local_probe:run", ctx, code, options);

export const failure = (running: Promise<unknown>) =>
  running.then(
    (value) => expect.fail(`It succeeded with ${JSON.stringify(value)}`),
    (error) => error,
  );

/** Starts a script, or with `spark: false` a plain task, and returns once it has printed something. */
export async function begin(ctx: TaskContext, code: string, options: Options = {}) {
  const controller = new AbortController();
  let onOutput = () => {};
  const printed = new Promise<void>((resolve) => {
    onOutput = () => resolve();
  });
  const run = options.spark === false ? plain : script;
  const outcome = run(ctx, code, { ...options, signal: controller.signal, onOutput }).catch((error) => error);
  expect(await Promise.race([printed, outcome])).toBeUndefined();
  const cancel = async () => {
    const started = performance.now();
    controller.abort(new Error("cancelled"));
    expect(await outcome).toMatchObject({ message: "cancelled" });
    return (performance.now() - started) / 1000;
  };
  return { outcome, cancel };
}

export const until = (check: () => unknown) => vi.waitUntil(check, { timeout: 120_000, interval: 50 });

/** Python that waits for a file, which the test makes when the task may go on. */
export const awaitFile = (name: string) => `
import time
while not (context.scratch / "${name}").exists():
    time.sleep(0.02)
`;

function readProc(pid: number, file: string) {
  try {
    return readFileSync(`/proc/${pid}/${file}`, "utf8");
  } catch {
    return "";
  }
}

/** The live processes of the engine in `workDir`, known by the home folder that it gives them. */
export function engineProcesses(workDir: string) {
  return readdirSync("/proc")
    .map(Number)
    .filter((pid) => pid && readProc(pid, "environ").includes(`HOME=${workDir}/engine/`))
    .map((pid) => ({ pid, command: readProc(pid, "cmdline").replaceAll("\0", " ") }));
}
