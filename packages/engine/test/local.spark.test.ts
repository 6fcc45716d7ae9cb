import { afterAll, beforeAll, expect, test } from "vitest";
import { runTask } from "../src/index.ts";
import { startTestEngine, type TestEngine } from "../src/testing.ts";
import { engineProcesses, failure, plain } from "./support.ts";

const LOCAL = { spark: false };
let own: TestEngine;

beforeAll(async () => {
  own = await startTestEngine({ ENGINE_KEEP_WARM: "false" });
});
afterAll(() => own.engine.stop());

const jvms = () => engineProcesses(own.workDir).filter(({ command }) => command.includes("SparkSubmit"));

test("a task without Spark runs with no JVM, no PySpark and no pandas", async () => {
  const code = `
import sys, numpy, pyarrow, lightgbm, xgboost, sklearn.linear_model
x, y = numpy.arange(100.0).reshape(-1, 1), pyarrow.array([0] * 50 + [1] * 50).to_numpy()
models = [lightgbm.LGBMClassifier(verbose=-1), xgboost.XGBClassifier(), sklearn.linear_model.LogisticRegression()]
result = [[model.fit(x, y).predict(x[[0, -1]]) for model in models], [*{"pyspark", "pandas"} & {*sys.modules}]]`;
  expect(await plain(await own.context(), code, LOCAL)).toEqual([Array(3).fill([0, 1]), []]);
  expect(jvms()).toEqual([]);
  expect(own.engine.status()).toMatchObject({ state: "ready", pid: null, memory_bytes: null, restarts: 0 });
});

test("its errors need no PySpark either, and a module that does not import costs only its own task", async () => {
  const ctx = await own.context();
  expect(await failure(plain(ctx, "1 / 0", LOCAL))).toMatchObject({
    message: "ZeroDivisionError: division by zero",
  });
  expect(await failure(runTask(ctx, "broken:run", {}, LOCAL))).toMatchObject({
    message: "ImportError: this module is broken on purpose",
  });
  expect(await plain(ctx, "result = 1", LOCAL)).toBe(1);
});

test("a task can ask the worker what its caller offers, and nothing else", async () => {
  const options = { ...LOCAL, answers: { twice: (text: unknown) => `${text}${text}` } };
  const ask = (name: string) =>
    `from modelbuilder_engine.host import link; result = len(link.ask_worker("${name}", "é" * 500_000))`;
  const ctx = await own.context();
  expect(await plain(ctx, ask("twice"), options)).toBe(1_000_000);
  expect((await failure(plain(ctx, ask("toString"), options))).message).toMatch(/may not ask for toString/);
});

test("the JVM starts when a task asks for Spark, even one that said it would not", async () => {
  const code = "result = context.spark.range(3).toPandas().id.sum()";
  expect(await plain(await own.context(), code, LOCAL)).toBe(3);
  expect(jvms()).toHaveLength(1);
});
