import { spawn } from "node:child_process";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { productPath } from "@modelbuilder/runtime";
import { cleanEnv, type Env } from "./processes.ts";

interface Options {
  env?: Env;
  cwd?: string;
}

/** Runs a program to its end, keeping its two outputs apart. */
export async function runProgram(program: string, args: string[], { env, cwd }: Options = {}) {
  const child = spawn(program, args, { cwd, env: cleanEnv(env), stdio: ["ignore", "pipe", "pipe"] });
  const [stdout, stderr, [code]] = await Promise.all([
    text(child.stdout),
    text(child.stderr),
    once(child, "exit"),
  ]);
  return { code: code as number | null, stdout, stderr };
}

export const BIN = productPath("apps/cli/bin/modelbuilder.cjs");

export const runCommand = (args: string[], options: Options) =>
  runProgram(process.execPath, [BIN, ...args], options);

/** The standard output of a program that must succeed. */
export async function outputOf(run: ReturnType<typeof runProgram>) {
  const { code, stdout, stderr } = await run;
  if (code !== 0) throw new Error(`It ended with ${code}:\n${stdout}\n${stderr}`);
  return stdout;
}
