import {
  type BuildRequest,
  MISSING_MARKS,
  MISSING_TEXTS,
  type Relabelling,
  type Scalar,
  type Warning,
} from "@modelbuilder/contracts";
import { listOf, quote } from "./wording.ts";

/** As a label, these marks are as often real answers. */
const MAY_BE_ANSWERS = ["none", "nil", "nat", "-", ...MISSING_MARKS.infinite];
const MARKS = new Set(
  [...MISSING_TEXTS, "n.a", "(null)", "(blank)"].filter((mark) => !MAY_BE_ANSWERS.includes(mark)),
);
const ANSWERS = [
  ["0", "false", "f", "no", "n"],
  ["1", "true", "t", "yes", "y"],
];
/** In a shorter word, one other letter makes another word. */
const SHORTEST_MISSPELT = 5;
/** A slip of the hand is at least this many times rarer than the word that was meant. */
const RARER = 5;
/** With more classes than this, "a" and "A" are taken for letters to be told apart. */
const MOST_WITHOUT_LETTERS = 10;

interface Class {
  value: string;
  count: number;
  plain: string;
}

/** Without what does not change a word's meaning. Signs stay, for "A+" is not "A-". */
function plainOf(value: string): string {
  const text = value
    .normalize("NFKD")
    .replace(/(?<=[a-z])\p{M}+|\p{Cf}/giu, "")
    .trim();
  if (/^[+-]?\d{1,15}(?:[.,]0*)?$/.test(text)) return String(Number.parseInt(text, 10));
  return text
    .toLowerCase()
    .replace(/^["']+|["'.!]+$/g, "")
    .replace(/(?<=\p{L})[\s_-]+(?=\p{L})|\s+/gu, " ");
}

/** Whether one letter is added, dropped or changed, or two are swapped, within a long word. */
function isSlip(one: string, other: string): boolean {
  let [start, end] = [0, 0];
  const shorter = Math.min(one.length, other.length);
  while (start < shorter && one[start] === other[start]) start++;
  while (start + end < shorter && one.at(-1 - end) === other.at(-1 - end)) end++;
  const [a, b] = [one.slice(start, one.length - end), other.slice(start, other.length - end)];
  const isSmall = Math.max(a.length, b.length) === 1 || (a.length === 2 && b === `${a[1]}${a[0]}`);
  const word = `${/\p{L}*$/u.exec(other.slice(0, start))}${b}${/^\p{L}*/u.exec(other.slice(other.length - end))}`;
  // A first letter is seldom mistyped, and often turns the meaning round: "typical" and "atypical".
  const isWithin = /\p{L}$/u.test(other.slice(0, start));
  return isSmall && isWithin && /^\p{Ll}*$/u.test(a + b) && word.length >= SHORTEST_MISSPELT;
}

/** The sets of classes that are one value, each with its commonest spelling first. */
function spellingsIn(classes: Class[]): Class[][] {
  const answerOf = ({ plain }: Class): number => ANSWERS.findIndex((words) => words.includes(plain));
  const areAnswers = classes.every((item) => answerOf(item) >= 0) && new Set(classes.map(answerOf)).size > 1;
  const areSame = (item: Class, first: Class): boolean => {
    if (areAnswers) return answerOf(item) === answerOf(first);
    if (/^\p{L}$/u.test(item.plain) && classes.length > MOST_WITHOUT_LETTERS)
      return item.value.trim() === first.value.trim();
    if (item.plain.replace(/(?<!\d) | (?!\d)/g, "") === first.plain.replace(/(?<!\d) | (?!\d)/g, ""))
      return true;
    return item.count * RARER <= first.count && isSlip(item.plain, first.plain);
  };
  const sets: Class[][] = [];
  for (const item of classes.toSorted((a, b) => b.count - a.count)) {
    if (!sets.find(([first]) => areSame(item, first as Class))?.push(item)) sets.push([item]);
  }
  return sets;
}

/** Looks for classes that are one value spelt several ways, or a mark for a missing one. */
export function findSimilarClasses(
  request: BuildRequest,
  label: string,
  values: Scalar[],
  counts: number[],
): Warning[] {
  const classes = values.flatMap((value, at) =>
    typeof value === "string" ? [{ value, count: counts[at] ?? 0, plain: plainOf(value) }] : [],
  );
  const isMark = ({ value, plain }: Class): boolean =>
    MARKS.has(plain) || (value === "-" && !values.includes("+"));
  const sets = spellingsIn(classes.filter((item) => !isMark(item)));
  // A mark that is one of only two answers is what the user wants to tell apart.
  const marks = sets.length >= 2 ? classes.filter(isMark) : [];
  const spelt = sets.filter((set) => set.length > 1);
  if (spelt.length + marks.length === 0) return [];

  const named = (items: Class[]): string => listOf(items.map(({ value }) => quote(value)));
  const findings = spelt.map((set) => `${named(set)} look like one value`);
  if (marks.length > 0) findings.push(`${named(marks)} may stand for a missing label`);
  const changes = spelt.map(([first, ...others]) => ({ others, to: first?.value ?? null }));
  if (marks.length > 0) changes.push({ others: marks, to: null });
  const added = changes.map(
    ({ others, to }): Relabelling => ({ from: others.map(({ value }) => value), to }),
  );
  // A value is relabelled once, so what the request already changes must go straight to its last spelling.
  const onward = ({ from, to }: Relabelling): Relabelling => {
    const next = added.find((rule) => to !== null && rule.from.includes(String(to)));
    return { from, to: next ? next.to : to };
  };
  const relabel = [...(request.relabel ?? []).map(onward), ...added];
  const isScript = request.preprocessor_code !== undefined;
  const advice = isScript ? "mend the label in the script" : `set "relabel": ${JSON.stringify(relabel)}`;
  return [
    {
      code: "similar_classes",
      message: `The label ${quote(label)} has ${values.length} classes, but ${findings.slice(0, 8).join("; ")}. Each is learnt and scored as a class of its own. Unless that is meant, ${advice}.`,
      columns: [label],
      count: changes.flatMap(({ others }) => others).reduce((sum, { count }) => sum + count, 0),
      ...(!isScript && { cure: { relabel } }),
    },
  ];
}
