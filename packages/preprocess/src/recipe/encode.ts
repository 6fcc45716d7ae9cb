import { join } from "node:path";
import type { FeaturePart } from "@modelbuilder/contracts";
import { runTask, type TaskContext } from "@modelbuilder/engine";
import type { Encoding, Recipe } from "@modelbuilder/scoring";
import type { Part } from "./parts.ts";

/** Collects the feature files that a build needs, so that one engine task writes them all. */
export class Encoder {
  readonly #ctx: TaskContext;
  readonly #encodings: Encoding[] = [];
  readonly #jobs: (Part & { encoding: number; width: number; folder: string })[] = [];
  readonly #promised: FeaturePart[] = [];
  readonly #archives: { recipe: Recipe; table_columns: string[]; path: string }[] = [];

  constructor(ctx: TaskContext) {
    this.#ctx = ctx;
  }

  /** The result has no files until `run` ends, and then their local paths. */
  add(part: Part, encoding: Encoding, width: number, folder: string): FeaturePart {
    if (!this.#encodings.includes(encoding)) this.#encodings.push(encoding);
    const place = { encoding: this.#encodings.indexOf(encoding), folder: join(this.#ctx.scratch, folder) };
    this.#jobs.push({ ...part, ...place, width });
    const promised = { rows: part.rows, files: [] };
    this.#promised.push(promised);
    return promised;
  }

  /** Also saves the recipe as Spark stages, for tables like one with these columns. */
  addArchive(recipe: Recipe, columns: string[], name: string): void {
    this.#archives.push({ recipe, table_columns: columns, path: join(this.#ctx.scratch, name) });
  }

  async run(): Promise<FeaturePart[]> {
    const task = { encodings: this.#encodings, jobs: this.#jobs, archives: this.#archives };
    const rows = Math.max(...this.#jobs.map((job) => job.rows));
    const { parts } = await runTask<{ parts: FeaturePart[] }>(this.#ctx, "recipe.parts:encode", task, {
      rows,
    });
    return this.#promised.map((promised, at) => Object.assign(promised, parts[at]));
  }
}
