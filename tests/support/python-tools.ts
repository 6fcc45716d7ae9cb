import { basename, join } from "node:path";
import { loadConfig } from "@modelbuilder/contracts";
import { installEnvironment, productPath } from "@modelbuilder/runtime";

/**
 * Installs a pinned requirements file (a path from the repository's root) into a cached virtual environment
 * of its own, apart from the product's. Gives the path of any program in it: `tool("python")`.
 */
export async function pythonTools(requirements: string) {
  const name = basename(requirements, ".txt");
  const plan = { name: `tools-${name}`, title: requirements, requirements: productPath(requirements) };
  const tools = await installEnvironment(loadConfig(process.env), plan, console.error);
  if (tools.program === null) throw new Error(tools.reason);
  return (program: string) => join(tools.folder, "bin", program);
}
