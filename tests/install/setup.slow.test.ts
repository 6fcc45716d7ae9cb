import { existsSync, readdirSync } from "node:fs";
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { loadConfig } from "@modelbuilder/contracts";
import { ensureRuntime } from "@modelbuilder/runtime";
import { expect, onTestFinished, test, vi } from "vitest";
import { outputOf, runCommand, runProgram } from "../support/command.ts";
import { descendants, isAlive, startCommand, until } from "../support/processes.ts";
import { newHome } from "../support/service.ts";

test("a killed installation resumes, and two at once install each part once", async () => {
  const cache = await newHome();
  onTestFinished(() => rm(cache, { recursive: true, force: true }));
  const env = { MODELBUILDER_CACHE: cache };

  const killed = startCommand(["setup"], env);
  await until("packages to arrive", () => {
    const engine = join(cache, `${readdirSync(cache).find((name) => name.startsWith("engine-"))}/env/lib`);
    return existsSync(join(engine, `${readdirSync(engine)[0]}/site-packages/numpy`));
  });
  const installers = descendants(killed.pid);
  await killed.end("SIGKILL");
  await until("the installer to follow", () => !installers.some(isAlive), 5000);

  const both = await Promise.all([1, 2].map(() => runCommand(["setup"], { env })));
  const said = both.map(({ stderr }) => stderr).join("");
  expect(
    both.map(({ code }) => code),
    said,
  ).toEqual([0, 0]);
  expect(said.match(/Resuming the installation of Spark/g)).toHaveLength(1);
  expect(said.match(/Waiting for another process that is installing Spark/g)).toHaveLength(1);
  expect(said.match(/^Installing Java/gm)).toHaveLength(1);

  const say = vi.fn();
  const runtime = await ensureRuntime(
    { ...loadConfig(process.env), ...env },
    { parts: ["engine", "stores"], say },
  );
  expect(say).not.toHaveBeenCalled();
  const rows = "import pandas, pyspark.ml, sys; print(len(pandas.read_csv(sys.argv[1])))";
  expect(await outputOf(runProgram(runtime.python, ["-c", rows, runtime.penguinsCsv]))).toBe("344\n");
});
