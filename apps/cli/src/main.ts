import { CommanderError } from "commander";
import { EXIT, exit, UsageError } from "./exit.ts";
import { Interrupted } from "./interruption.ts";
import { createProgram } from "./program.ts";
import { say } from "./terminal/text.ts";

/** By name, since importing these classes would load their libraries for `--help` too. */
const EXPLAINED = ["UserError", "ApiError", "ConnectionError"];

function explain(error: Error & { status?: number; syscall?: string }): string {
  if (error.name === "ApiError" && error.status === 401) {
    return `${error.message} The command sends the key in MODELBUILDER_API_KEY.`;
  }
  const isExplained = EXPLAINED.includes(error.name) || error instanceof UsageError || error.syscall;
  return isExplained ? error.message : (error.stack ?? error.message);
}

function exitCodeOf(error: unknown): number {
  if (error instanceof Interrupted) return error.exitCode;
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.ok : EXIT.usage;
  say(`error: ${error instanceof Error ? explain(error) : String(error)}`);
  return error instanceof UsageError ? EXIT.usage : EXIT.failed;
}

// A reader that has seen enough (`| head`), or a closed terminal, must not keep us from cleaning up.
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE" && error.code !== "EIO") throw error;
  });
}

try {
  await createProgram().parseAsync();
} catch (error) {
  process.exitCode = exitCodeOf(error);
}
await exit();
