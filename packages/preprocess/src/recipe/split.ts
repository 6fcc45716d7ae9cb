import {
  type BuildRequest,
  DEFAULT_EVALUATION_FRACTION,
  type Evaluation,
  UserError,
  type Warning,
} from "@modelbuilder/contracts";
import type { TaskContext } from "@modelbuilder/engine";
import { checkFolds } from "../labels.ts";
import { queryRows } from "../queries.ts";
import type { Training } from "./labelling.ts";
import { ROW } from "./parts.ts";
import { narrowed, type Source } from "./source.ts";

const BUCKET_SHIFT = 52;

export interface Split {
  training: Source;
  evaluation: Source | null;
}

export interface Division {
  method: Evaluation["method"] | null;
  final: Split;
  folds: Split[];
  /** Every row that is learnt from or scored, with the `fold` that scores it, or -1. */
  dealt: Source[];
  warnings: Warning[];
}

/** Each class is shuffled by a seeded hash of the row's position and cut after the given numbers of rows. */
async function deal(source: Source, cuts: number[][], seed: number, ctx: TaskContext): Promise<Source> {
  const draw = `(hash(${ROW} + ${seed}::BIGINT * ${2 ** 32}) >> 1)::BIGINT`;
  const places = [...new Set(cuts.flat())];
  const drawn = `(SELECT label, ${draw} AS draw, draw >> ${BUCKET_SHIFT} AS bucket FROM ${source.from})`;
  // Counting by the draw's leading bits finds the few rows near a cut, and only those are sorted.
  const buckets =
    "SELECT *, (sum(n) OVER (PARTITION BY label ORDER BY bucket) - n)::BIGINT AS before " +
    `FROM (SELECT label, bucket, count(*) AS n FROM ${drawn} GROUP BY ALL)`;
  const near = `FROM (${buckets}) WHERE len(list_filter([${places}], lambda cut: cut > before AND cut <= before + n)) > 0`;
  const rows = await queryRows<[number, bigint, bigint]>(
    "SELECT label, before + row_number() OVER (PARTITION BY label, bucket ORDER BY draw) AS place, draw " +
      `FROM ${drawn} JOIN (${near}) USING (label, bucket) QUALIFY place IN (${places})`,
    ctx,
  );
  const draws = new Map(rows.map(([label, place, limit]) => [`${label} ${place}`, limit]));
  const branches = cuts.map((ranks, fold) => {
    const limits = ranks.map((place, label) => `WHEN ${label} THEN ${draws.get(`${label} ${place}`) ?? -1}`);
    return `WHEN ${draw} <= CASE label ${limits.join(" ")} END THEN ${fold}`;
  });
  return withFold(source, `CASE ${branches.join(" ")} ELSE -1 END`);
}

function withFold(source: Source, fold: string): Source {
  return { ...source, from: `(SELECT *, ${fold} AS fold FROM ${source.from})` };
}

function splitAt(dealt: Source, fold: number): Split {
  return {
    training: narrowed(dealt, `fold <> ${fold}`),
    evaluation: { ...narrowed(dealt, `fold = ${fold}`), role: "evaluation" },
  };
}

function foldCuts({ label, counts }: Training, folds: number): number[][] {
  checkFolds(folds, label.classes, counts);
  return Array.from({ length: folds }, (_, fold) =>
    counts.map((count) => Math.floor(((fold + 1) * count) / folds)),
  );
}

const NOTHING_TO_HOLD_OUT: Warning = {
  code: "no_evaluation",
  message: "No class has a second row to hold out, so the classifiers get no scores. Add more training rows.",
};

export async function divide(
  request: BuildRequest,
  training: Training,
  evaluation: Source | null,
  ctx: TaskContext,
): Promise<Division> {
  const { source, counts } = training;
  const whole = { method: null, final: { training: source, evaluation }, folds: [], dealt: [], warnings: [] };
  if (request.folds !== undefined) {
    if (evaluation) {
      throw new UserError("invalid_request", 'Give "folds" or "evaluation_filename", but not both.');
    }
    const cuts = foldCuts(training, request.folds);
    const dealt = await deal(source, cuts, request.seed, ctx);
    return { ...whole, method: "folds", folds: cuts.map((_, fold) => splitAt(dealt, fold)), dealt: [dealt] };
  }
  if (evaluation)
    return { ...whole, method: "dataset", dealt: [withFold(source, "-1"), withFold(evaluation, "0")] };
  const fraction = request.evaluation_fraction ?? DEFAULT_EVALUATION_FRACTION;
  if (fraction === 0) return whole;
  // Every class is both learnt and scored, unless it has only one row.
  const held = counts.map((count) => Math.min(count - 1, Math.max(1, Math.round(count * fraction))));
  if (held.every((count) => count === 0)) return { ...whole, warnings: [NOTHING_TO_HOLD_OUT] };
  const dealt = await deal(source, [held], request.seed, ctx);
  return { ...whole, method: "holdout", final: splitAt(dealt, 0), dealt: [dealt] };
}
