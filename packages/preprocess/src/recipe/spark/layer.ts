import type { Primitive, PrimitiveOf } from "@modelbuilder/scoring";
import { binSql, expression, MOST_CASES } from "./expressions.ts";
import * as sql from "./sql.ts";
import { addColumns, type SparkStage, stage } from "./stage.ts";

type OneHot = PrimitiveOf<"one_hot">;

/** Columns that do not depend on each other. They share one SQL stage, as each stage costs an analysis. */
export class Layer {
  readonly outputs = new Set<string>();
  readonly #expressions = new Map<string, string>();
  /** The stages that make Spark's vectors of what the SQL stage has computed. */
  readonly #followers: SparkStage[] = [];

  add(output: string, primitive: Primitive): this {
    this.outputs.add(output);
    if (primitive.op === "one_hot") this.#assemble(output, [primitive]);
    else if (primitive.op === "assemble") this.#assemble(output, primitive.parts);
    else if (primitive.op === "pack") this.#assemble(output, elementsOf(primitive));
    else if (primitive.op === "normalize") {
      const params = { inputCol: expression(primitive.of), outputCol: output, p: primitive.p };
      this.#followers.push(stage("Normalizer", params, [output]));
    } else this.#expressions.set(output, expression(primitive));
    return this;
  }

  stages(): SparkStage[] {
    return [...(this.#expressions.size > 0 ? [addColumns(this.#expressions)] : []), ...this.#followers];
  }

  #assemble(output: string, parts: Primitive[]): void {
    // Neighbouring one-hot parts share a stage, so that a wide table takes no more stages than a narrow one.
    const groups: (Primitive | OneHot[])[] = [];
    for (const part of parts) {
      const last = groups.at(-1);
      if (part.op === "one_hot" && Array.isArray(last)) last.push(part);
      else groups.push(part.op === "one_hot" ? [part] : part);
    }
    const [first] = groups;
    if (groups.length === 1 && Array.isArray(first)) {
      this.#oneHot(output, first);
      return;
    }
    const inputCols = groups.map((group, at) => {
      const column = helper(output, at);
      if (Array.isArray(group)) this.#oneHot(column, group);
      else if (group.op === "column") return group.column;
      else this.#expressions.set(column, expression(group));
      return column;
    });
    this.#followers.push(stage("VectorAssembler", { inputCols, outputCol: output }, [output]));
  }

  /** A row's ones are a list of tokens, each with its part's position in front, and a vocabulary places them. */
  #oneHot(output: string, parts: OneHot[]): void {
    const inputCol = helper(output, "tokens");
    this.#expressions.set(inputCol, tokensOf(parts));
    const vocabulary = parts.flatMap(({ size, keys }, at) =>
      (keys ?? Array.from({ length: size }, (_, index) => `${index}.0`)).map((key) => `${at}:${key}`),
    );
    const counter = stage("CountVectorizerModel", { inputCol, outputCol: output, binary: true }, [output]);
    this.#followers.push({ ...counter, vocabulary });
  }
}

const helper = (output: string, suffix: string | number): string =>
  `__mb_${output.replace(/^__mb_/, "")}_${suffix}`;

function elementsOf({ of, size }: PrimitiveOf<"pack">): Primitive[] {
  return Array.from({ length: size }, (_, part) => ({
    op: "impute",
    of: { op: "number", column: expression(of), part },
    type: "number",
    value: "0",
  }));
}

const indexToken = (prefix: string, index: string): string =>
  `concat(${prefix}, coalesce(${sql.categoryKey(index, "number")}, ''))`;

function tokensOf(parts: OneHot[]): string {
  const bins = parts.flatMap(({ of }, at) => (of.op === "bin" ? { ...of, prefix: `${at}:` } : []));
  const isLooped = bins.length > MOST_CASES;
  const [singles, lists]: [string[], string[]] = [[], isLooped ? [binTokens(bins)] : []];
  parts.forEach(({ of, keys }, at) => {
    if (of.op === "bin" && isLooped) return;
    const [prefix, value] = [`'${at}:'`, expression(of)];
    if (of.op === "words") lists.push(`transform(${value}, word -> concat(${prefix}, word))`);
    else singles.push(keys ? `concat(${prefix}, ${value})` : indexToken(prefix, value));
  });
  const arrays = singles.length > 0 ? [`array(${singles.join(", ")})`, ...lists] : lists;
  return `concat(${arrays.join(", ")})`;
}

/** One loop for many columns, so that Spark need not compile a CASE for each of thousands. */
function binTokens(bins: (PrimitiveOf<"bin"> & { prefix: string })[]): string {
  const each = (type: string, pick: (bin: (typeof bins)[number]) => unknown): string =>
    `${sql.constant(bins.map(pick), `ARRAY<${type}>`)}[i]`;
  const edges = each("ARRAY<DOUBLE>", (bin) => bin.edges);
  const whenMissing = each("INT", (bin) => (bin.missing ? bin.edges.length + 1 : null));
  const token = indexToken(
    each("STRING", (bin) => bin.prefix),
    binSql("x", edges, whenMissing),
  );
  return `transform(array(${bins.map(({ of }) => expression(of)).join(", ")}), (x, i) -> ${token})`;
}
