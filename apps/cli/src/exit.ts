export const EXIT = { ok: 0, failed: 1, usage: 2 } as const;

/** The command line is wrong, or a file that it names. Nothing has been started. */
export class UsageError extends Error {}

/** Ends the process once its output is out, whatever an interrupted step has left waiting. */
export async function exit(): Promise<never> {
  for (const stream of [process.stdout, process.stderr]) {
    await new Promise((resolve) => stream.write("", resolve));
  }
  process.exit();
}
