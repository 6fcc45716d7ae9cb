import { type Config, UserError } from "@modelbuilder/contracts";
import { findOnPath } from "../paths.ts";
import { run } from "../tether.ts";

export interface Python {
  executable: string;
  /** The installation that holds its standard library. */
  home: string;
  /** Such as "3.11". */
  version: string;
}

/** The versions that the engine's packages have wheels for. A newer Python is accepted, but may lack some. */
export const PYTHON_RANGE = "3.11 to 3.14";
const NAMES = ["python3", "python3.13", "python3.12", "python3.11", "python3.14", "python"];

// The base interpreter, so that nothing depends on a virtual environment that happens to be active.
const PROBE = `
import json, os, sys
assert sys.version_info >= (3, 11)
print(json.dumps({
    "executable": os.path.realpath(sys._base_executable),
    "home": sys.base_prefix,
    "version": "%d.%d" % sys.version_info[:2],
}))`;

export async function findPython(config: Config): Promise<Python> {
  const chosen = config.MODELBUILDER_PYTHON;
  for (const candidate of chosen ? [chosen] : findOnPath(...NAMES)) {
    const { ok, stdout } = await run([candidate, "-I", "-c", PROBE]);
    if (ok) return JSON.parse(stdout) as Python;
  }
  throw new UserError(
    "python_missing",
    chosen
      ? `MODELBUILDER_PYTHON is ${chosen}, which is not Python 3.11 or newer.`
      : "Python 3.11 or newer was not found on PATH. Install it, or name it in MODELBUILDER_PYTHON.",
  );
}
