import { type Relabelling, UserError } from "@modelbuilder/contracts";
import { quoteText } from "@modelbuilder/tables";
import { quote } from "../diagnostics/wording.ts";
import { isNumeric, textList } from "./conform.ts";
import type { Answers, LabelColumn } from "./labelling.ts";

/** SQL for a class that `relabel` names, in the type in which the label's values are compared. */
function classSql(to: Relabelling["to"], { name, type }: LabelColumn): string {
  if (to === null) return "NULL";
  const text = String(to);
  const wanted = isNumeric(type) ? "DOUBLE" : type === "boolean" ? "BOOLEAN" : "VARCHAR";
  const fits = {
    DOUBLE: text.trim() !== "" && Number.isFinite(Number(text)),
    BOOLEAN: /^(?:true|false)$/.test(text),
    VARCHAR: text !== "",
  };
  if (fits[wanted]) return `${quoteText(text)}::${wanted}`;
  throw new UserError(
    "invalid_request",
    `"relabel" turns labels into ${quote(to)}, which is no value of ${quote(name)}, a column of type ${type}. Give one that is, or null for a missing label.`,
  );
}

/** Each label that a rule lists becomes that rule's. */
export function relabelled(answers: Answers, label: LabelColumn, rules: Relabelling[] = []): Answers {
  if (rules.length === 0) return answers;
  const choose = (otherwise: string, result: (to: Relabelling["to"]) => string): string => {
    const branches = rules.map(({ from, to }) => {
      // Another table may hold "1.0" as a number, which only its value tells from "1".
      const isListed = [answers.written, answers.value].map(
        (text) => `list_contains(${textList(from.map(String))}, (${text})::VARCHAR)`,
      );
      return `WHEN ${isListed.join(" OR ")} THEN ${result(to)}`;
    });
    return `CASE ${branches.join(" ")} ELSE ${otherwise} END`;
  };
  return {
    ...answers,
    value: choose(answers.value, (to) => classSql(to, label)),
    written: choose(answers.written, (to) => (to === null ? "NULL" : quoteText(String(to)))),
  };
}
