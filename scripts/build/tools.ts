import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, relative } from "node:path";
import { LIBRARIES } from "./bundle.ts";
import { type Files, ROOT, readFolder } from "./files.ts";

/** Runs an installed tool that writes into a new folder, and gives what it wrote. */
function outputOf(tool: string, cwd: string, args: (scratch: string, out: string) => string[]): Files {
  const scratch = mkdtempSync(join(tmpdir(), "modelbuilder-build-"));
  const out = join(scratch, "out");
  try {
    const { status } = spawnSync(join(ROOT, "node_modules/.bin", tool), args(scratch, out), {
      cwd: join(ROOT, cwd),
      // A test runner's NODE_ENV would give the page React's development build.
      env: { ...process.env, NODE_ENV: "production" },
      // `npm pack` answers on the standard output.
      stdio: ["ignore", 2, 2],
    });
    if (status !== 0) throw new Error(`${tool} failed.`);
    return readFolder(out);
  } finally {
    rmSync(scratch, { recursive: true });
  }
}

export function buildPage(): Files {
  return outputOf("vite", "apps/web", (_, out) => ["build", "--outDir", out, "--logLevel", "error"]);
}

/** The types of the exported libraries, under types/. */
export function buildDeclarations(): Files {
  const emitted = outputOf("tsc", ".", (scratch, outDir) => {
    const project = {
      extends: join(ROOT, "tsconfig.json"),
      compilerOptions: {
        ...{ noEmit: false, noCheck: true, declaration: true, emitDeclarationOnly: true },
        ...{ outDir, rootDir: join(ROOT, "packages"), typeRoots: [join(ROOT, "node_modules/@types")] },
      },
      include: [...LIBRARIES, "contracts"].map((name) => join(ROOT, "packages", name, "src")),
    };
    writeFileSync(join(scratch, "tsconfig.json"), JSON.stringify(project));
    return ["--project", scratch];
  });
  // The workspaces do not exist where the package is installed.
  const unlinked = (path: string, text: string): string =>
    text.replace(/"@modelbuilder\/(\w+)"/g, (_, name) => `"./${relative(dirname(path), name)}/src/index.ts"`);
  return new Map([...emitted].map(([path, text]) => [`types/${path}`, unlinked(path, text.toString())]));
}
