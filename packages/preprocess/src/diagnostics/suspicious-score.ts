import type { Warning } from "@modelbuilder/contracts";
import { findBorder, findFormula, type Rule } from "./formulas.ts";
import { excluding } from "./leaks.ts";
import { agreeing, codesOf } from "./lots.ts";
import { auc, metricName, score } from "./quick-model/score.ts";
import type { Split, Trial } from "./quick-model/trial.ts";
import type { Subject } from "./sample.ts";
import { listOf, quote } from "./wording.ts";

const FEWEST_ROWS = 100;
const FEW_COLUMNS = 4;

/** The scores from which a closer look is worth its time, one column can tower, and a score is all but perfect. */
const BARS = {
  twoClasses: { high: 0.84, towering: 0.9, times: 2.25, perfect: 0.996 },
  moreClasses: { high: 0.86, towering: 0.93, times: 3, perfect: 0.999 },
  number: { high: 0.8, towering: 0.95, times: 4, perfect: 0.998 },
};

/** The share of the forest's gain below which a few columns, or one, are not worth a forest of their own. */
const LEAST_SHARE = { few: 0.6, one: 0.3 };
const NEARLY_PERFECT = 0.96;
const LEAST_CONSISTENT = 0.6;

/** The AUC of a number as it stands, which trees on one column fall short of. */
function rankingOf({ inputs, target }: Trial, name: string): number {
  const input = inputs.find(({ column }) => column.name === name && column.kind === "number");
  if (!input || target.outputs !== 2) return 0;
  const valuesOf = (label: number): number[] =>
    [...input.values].filter((_, row) => target.output[row] === label);
  const area = auc(valuesOf(1), valuesOf(0));
  return Math.max(area, 1 - area);
}

/**
 * Whether rows that are equal in these columns mostly share their class. Where each value has exactly one row of each
 * class, a model can score perfectly by answering the class that it has not yet seen there.
 */
function areConsistent({ sample, target }: Trial, columns: string[]): boolean {
  if (target.outputs === 1) return true;
  const count = sample.labels.length;
  const alike = agreeing(
    codesOf(sample.used.filter(({ name }) => columns.includes(name)).map(({ values }) => values)),
    count,
  );
  const equal = agreeing([alike.of, target.output], count);
  const most = new Float64Array(alike.sizes.length);
  for (const [row, lot] of alike.of.entries()) {
    most[lot] = Math.max(most[lot] as number, equal.sizes[equal.of[row] as number] as number);
  }
  return most.reduce((sum, rows) => sum + rows, 0) >= LEAST_CONSISTENT * count;
}

function followsFrom({ label }: Subject, trial: Trial, rule: Rule): Warning {
  const columns = [...new Set(rule.columns)];
  const message =
    `The label ${quote(label.name)} follows almost without fail from ${listOf(columns.map(quote))}: a quick model gets ` +
    `${metricName(trial.target)} ${rule.score.toFixed(3)}. That is usual where the label was computed from its columns, or ` +
    "one of them is known only after the outcome. Leave out any that you will not have when you predict.";
  return { code: "suspicious_score", message, columns };
}

function towers(subject: Subject, trial: Trial, name: string, alone: number, others: number): Warning {
  const { advice, cure } = excluding(
    subject.request,
    subject.sample.used.filter((column) => column.name === name),
  );
  const message =
    `${quote(name)} carries far more than all other columns together: a quick model gets ${metricName(trial.target)} ` +
    `${alone.toFixed(2)} from it alone, and ${others.toFixed(2)} from the rest. Such a column is often made from the ` +
    `outcome, or by another model. Unless you will have it before the outcome, ${advice}.`;
  return { code: "suspicious_score", message, columns: [name], ...(cure && { cure }) };
}

/** Looks for a label that follows from a few columns, and for one column that towers over the rest. */
export async function findSuspiciousScore(subject: Subject, trial: Trial, split: Split): Promise<Warning[]> {
  const { target } = trial;
  if (target.value.length < FEWEST_ROWS) return [];
  const bars = [BARS.number, BARS.twoClasses][target.outputs - 1] ?? BARS.moreClasses;
  const formula = target.outputs === 1 && findFormula(trial, bars.perfect);
  if (formula) return [followsFrom(subject, trial, formula)];
  const { predictions, leading, shares } = await trial.glance(split);
  const overall = score(target, predictions);
  const [first, ...rest] = leading;
  const ranking = first === undefined ? 0 : rankingOf(trial, first);
  // Among many columns of noise, a few trees fall well short of the best column.
  if (!(overall >= bars.high || ranking >= bars.towering)) return [];
  const border = target.outputs === 2 && findBorder(trial, split, bars.perfect);
  if (border) return [followsFrom(subject, trial, border)];

  const scoreOf = async (columns: string[]): Promise<number> =>
    score(target, (await trial.run(split, { columns })).predictions);
  // Columns that have no bearing cost the forest a little, so a few alone may be perfect where all are not.
  const carried = shares.slice(0, FEW_COLUMNS).reduce((sum, share) => sum + share, 0);
  if (overall >= NEARLY_PERFECT && (carried >= LEAST_SHARE.few || overall >= bars.perfect)) {
    const few = leading.slice(0, FEW_COLUMNS);
    let rule: Rule | null =
      overall >= Math.max(bars.perfect, 0.9995) ? { columns: few, score: overall } : null;
    for (let count = few.length; count > 0; count--) {
      const columns = few.slice(0, count);
      const found = await scoreOf(columns);
      if (found >= bars.perfect) rule = { columns, score: found };
      else if (rule || found < overall - 0.005) break;
    }
    if (rule && areConsistent(trial, rule.columns)) return [followsFrom(subject, trial, rule)];
  }
  if (first === undefined || rest.length < FEW_COLUMNS - 1 || (shares[0] as number) < LEAST_SHARE.one)
    return [];
  const alone = Math.max(await scoreOf([first]), ranking);
  if (!(alone >= bars.towering && areConsistent(trial, [first]))) return [];
  const others = await scoreOf(rest);
  return 1 - others >= bars.times * (1 - alone) ? [towers(subject, trial, first, alone, others)] : [];
}
