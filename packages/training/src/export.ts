// The process of an SQL query imports this module alone, so it loads nothing of the engine.
import { readFile } from "node:fs/promises";
import type { Decision, Scalar } from "@modelbuilder/contracts";
import { parseExport, type Recipe, toExport, withThreshold } from "@modelbuilder/scoring";
import { readMember } from "./members.ts";

/** What a JSON export is made of. Files are local paths. */
export type ExportSource = (
  | {
      classes: Scalar[];
      members: { id: string; weight: number; model: string; recipe: string }[];
      decision: Decision;
    }
  /** A candidate of format 1 stored its export. */
  | { stored: string }
) & { threshold?: number };

/** Assembles a model's JSON export from its members' files, their recipes and its decision. */
export async function readExport(source: ExportSource): Promise<object> {
  const readJson = async <T>(path: string): Promise<T> => JSON.parse(await readFile(path, "utf8"));
  if ("stored" in source) {
    const stored = await readJson<object>(source.stored);
    if (source.threshold === undefined) return stored;
    const model = parseExport(stored);
    return toExport({ ...model, decision: withThreshold(model.decision, source.threshold) });
  }
  const recipes = [...new Set(source.members.map(({ recipe }) => recipe))];
  const members = [];
  for (const { id, weight, model, recipe } of source.members) {
    members.push({ id, weight, recipe: recipes.indexOf(recipe), models: await readMember(model) });
  }
  return toExport({
    classes: source.classes,
    recipes: await Promise.all(recipes.map((path) => readJson<Recipe>(path))),
    members,
    decision: withThreshold(source.decision, source.threshold),
  });
}
