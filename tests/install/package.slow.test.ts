import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { productPath } from "@modelbuilder/runtime";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { outputOf, runProgram } from "../support/command.ts";
import { startProcess, until } from "../support/processes.ts";

const base = mkdtempSync(join(tmpdir(), "modelbuilder-package-"));
const clone = join(base, "clone");
afterAll(() => rmSync(base, { recursive: true, force: true }));

/** As in a user's shell, without what `npm run` adds: the checkout's programs, and npm's account of itself. */
const shell = {
  ...Object.fromEntries(
    Object.keys(process.env).flatMap((name) =>
      /^npm_(?!config_(registry|ca))/.test(name) ? [[name, undefined]] : [],
    ),
  ),
  PATH: process.env.PATH?.split(":")
    .filter((folder) => !folder.includes("node_modules"))
    .join(":"),
  NODE_ENV: undefined,
  NODE_PATH: undefined,
  ...{ npm_config_prefer_offline: "true", npm_config_audit: "false", npm_config_fund: "false" },
};
const run = (cwd: string, program: string, ...args: string[]) =>
  outputOf(runProgram(program, args, { cwd, env: shell }));

// The working tree as a fresh clone would have it, so that uncommitted changes are tested too.
beforeAll(async () => {
  const listed = await run(
    productPath("."),
    "git",
    "ls-files",
    "-z",
    "--cached",
    "--others",
    "--exclude-standard",
  );
  for (const path of listed.split("\0")) {
    if (path && existsSync(productPath(path))) cpSync(productPath(path), join(clone, path));
  }
  const identity = [
    "-c",
    "user.name=test",
    "-c",
    "user.email=test@example.invalid",
    "-c",
    "commit.gpgsign=false",
  ];
  for (const args of [["init"], ["add", "."], [...identity, "commit", "--message", "Test"]])
    await run(clone, "git", ...args);
});

async function expectDemo(bin: string, env: object) {
  const ranking = await outputOf(runProgram(bin, ["demo"], { cwd: base, env: { ...shell, ...env } }));
  const rows = [...ranking.matchAll(/^[1-6] +(\w+) +(\d\.\d{4}) /gm)];
  expect(rows.map((row) => row[1]).sort()).toEqual(["dt", "gb", "lr", "nb", "rf", "svc"]);
  expect(Number(rows[0]?.[2])).toBeGreaterThan(0.9);
}

test("packed from a fresh clone and installed globally, it serves the page and runs the demo", async () => {
  const [{ filename, files }] = JSON.parse(
    await run(clone, "npm", "pack", "--json", "--pack-destination", base),
  );
  expect(
    files.filter(({ path }: { path: string }) => /\.pyc$|\.test\.ts$|\.build\.json$/.test(path)),
  ).toEqual([]);
  await run(base, "npm", "install", "--global", "--prefix", join(base, "global"), join(base, filename));

  const bin = join(base, "global/bin/modelbuilder");
  const env = { MODELBUILDER_HOME: join(base, "packed-home"), PORT: "0", ENGINE_WARM_UP: "false" };
  const up = startProcess(bin, ["up"], { ...shell, ...env });
  onTestFinished(() => up.end());
  const url = await until(
    "up",
    () => /modelbuilder is listening on (\S+)/.exec(up.output())?.[1] ?? !up.isRunning(),
  );
  expect(up.isRunning(), up.output()).toBe(true);

  const page = await (await fetch(`${url}/`, { headers: { accept: "text/html" } })).text();
  const script = await fetch(new URL(/<script[^>]* src="([^"]+)"/.exec(page)?.[1] ?? "", `${url}/`));
  expect([script.status, script.headers.get("content-type")]).toEqual([
    200,
    expect.stringContaining("javascript"),
  ]);
  for (const path of ["/docs", "/admin/queues"]) expect((await fetch(url + path)).status, path).toBe(200);

  await expectDemo(bin, env);
  const query = JSON.stringify({ query: "select 6 * 7 as answer" });
  const sql = await fetch(`${url}/sql`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: query,
  });
  expect(await sql.json()).toMatchObject({ items: [{ answer: 42 }] });
});

test("installed from a git URL, it runs the demo and offers its libraries with their types", async () => {
  const project = join(base, "project");
  mkdirSync(project);
  writeFileSync(join(project, "package.json"), JSON.stringify({ type: "module" }));
  await run(project, "npm", "install", `git+file://${clone}`);
  await expectDemo(join(project, "node_modules/.bin/modelbuilder"), {
    MODELBUILDER_HOME: join(base, "git-home"),
  });

  const imports =
    'import { Client } from "modelbuilder/client"; import { loadScorer } from "modelbuilder/scoring";';
  writeFileSync(join(project, "use.js"), `${imports} console.log(typeof Client, typeof loadScorer);`);
  expect(await run(project, process.execPath, "use.js")).toBe("function function\n");
  const misuse = '// @ts-expect-error\n(await new Client({ url: "" }).jobs.get("")).no_such_field;';
  writeFileSync(join(project, "use.ts"), `${imports}\nloadScorer({}).classes.length;\n${misuse}\n`);
  await run(
    project,
    productPath("node_modules/.bin/tsc"),
    "--noEmit",
    "--strict",
    "--module",
    "nodenext",
    "use.ts",
  );
});
