import { type Row, UserError } from "@modelbuilder/contracts";
import JSON5 from "json5";
import sift from "sift";
import { quoted } from "../http/refusals.ts";

const OPERATORS = ["$eq", "$ne", "$gt", "$gte", "$lt", "$lte", "$in", "$nin", "$and", "$or", "$nor", "$not"];
const MOST_LEVELS = 20;
const PYTHON_WORDS: Record<string, string> = { True: "true", False: "false", None: "null" };
const STRING_OR_WORD = /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|\b(True|False|None)\b/g;

/** Reads a MongoDB filter, as JSON or as Python prints a dict. It is tested on rows here, and never reaches MongoDB. */
export function readFilter(text: string): ((row: Row) => boolean) | null {
  try {
    const filter = JSON5.parse(text.replace(STRING_OR_WORD, (whole, word) => PYTHON_WORDS[word] ?? whole));
    if (typeof filter !== "object" || filter === null || Array.isArray(filter))
      throw new Error("it is no dict");
    checkOperators(filter, MOST_LEVELS);
    return Object.keys(filter).length === 0 ? null : sift.default(filter);
  } catch (error) {
    throw new UserError("invalid_query", `The query cannot be used: ${(error as Error).message}.`, {
      status: 400,
    });
  }
}

function checkOperators(value: unknown, levels: number): void {
  if (typeof value !== "object" || value === null) return;
  if (levels === 0) throw new Error(`it is nested more than ${MOST_LEVELS} levels deep`);
  for (const [key, inner] of Object.entries(value)) {
    if (key.startsWith("$") && !OPERATORS.includes(key)) {
      throw new Error(`${quoted(key)} is not one of ${OPERATORS.join(", ")}`);
    }
    checkOperators(inner, levels - 1);
  }
}
