// The installed package has no workspaces, so the root package.json must list the libraries that the bundle
// imports: those and no others, at the versions that the workspaces name. `--write` makes it so.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { bundle } from "./build/bundle.ts";
import { ROOT } from "./build/files.ts";

interface Manifest {
  dependencies?: Record<string, string>;
}

function manifestOf(folder: string): Manifest {
  return JSON.parse(readFileSync(join(ROOT, folder, "package.json"), "utf8")) as Manifest;
}

const problems = new Set<string>();
const needed: Record<string, string> = {};
for (const [library, sources] of [...(await bundle()).imports].sort(([a], [b]) => a.localeCompare(b, "en"))) {
  for (const workspace of sources.map((source) => source.split("/", 2).join("/"))) {
    const version = manifestOf(workspace).dependencies?.[library];
    if (!version) {
      problems.add(`${workspace} imports ${library} but does not list it in its dependencies.`);
      continue;
    }
    needed[library] ??= version;
    if (needed[library] !== version) {
      problems.add(`${workspace} has ${library} ${version}, and another workspace has ${needed[library]}.`);
    }
  }
}

const root = manifestOf(".");
if (process.argv.includes("--write")) {
  writeFileSync(
    join(ROOT, "package.json"),
    `${JSON.stringify({ ...root, dependencies: needed }, null, 2)}\n`,
  );
  console.log("Wrote package.json. Run npm install to bring package-lock.json into line.");
} else {
  for (const library of Object.keys({ ...root.dependencies, ...needed })) {
    const [listed = "none", wanted = "none"] = [root.dependencies?.[library], needed[library]];
    if (listed === wanted) continue;
    problems.add(
      `${library}: package.json has ${listed}, the bundle needs ${wanted}. Run npm run libraries -- --write.`,
    );
  }
}
for (const problem of problems) console.error(problem);
process.exitCode = problems.size > 0 ? 1 : 0;
