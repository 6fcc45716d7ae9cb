import { execFileSync } from "node:child_process";
import { loadConfig } from "@modelbuilder/contracts";
import { ensureRuntime } from "@modelbuilder/runtime";
import { expect, test } from "vitest";
import { assessRows, logistic, normal, type Scored } from "./scored.ts";
import { randomFrom } from "./support.ts";

const REFERENCE = `
import json, sys
import numpy as np
from sklearn import calibration, linear_model, metrics
from sklearn.frozen import FrozenEstimator

def measure(rows, positive):
    y, said, w = (np.array([row[name] for row in rows]) for name in ("label", "prediction", "weight"))
    by = {"sample_weight": w}
    if "scores" not in rows[0]:
        return {
            "rmse": metrics.root_mean_squared_error(y, said, **by),
            "mae": metrics.mean_absolute_error(y, said, **by),
            "r2": metrics.r2_score(y, said, **by),
        }
    p = np.array([row["scores"] for row in rows])
    own = {"average": "weighted"} if positive is None else {"pos_label": positive}
    ranked = (y, p) if positive is None else (y == positive, p[:, positive])
    return {
        "accuracy": metrics.accuracy_score(y, said, **by),
        "balanced_accuracy": metrics.balanced_accuracy_score(y, said, **by),
        "f1": metrics.f1_score(y, said, average="weighted", **by),
        "precision": metrics.precision_score(y, said, **own, **by),
        "recall": metrics.recall_score(y, said, **own, **by),
        "auc": metrics.roc_auc_score(*ranked, multi_class="ovr", average="weighted", **by),
        "pr_auc": metrics.average_precision_score(*ranked, average="weighted", **by),
        "log_loss": metrics.log_loss(y, p, **by),
        **({} if positive is None else {"f1_positive": metrics.f1_score(y, said, **own, **by)}),
    }

def over_folds(rows, positive):
    folds = [measure([row for row in rows if row["fold"] == fold], positive) for fold in range(3)]
    return [{name: of([fold[name] for fold in folds]) for name in folds[0]} for of in (np.mean, np.std)]

def platt(rows):
    y, margins = np.array([row["label"] for row in rows]), np.array([row["scores"][1] for row in rows])
    frozen = linear_model.LogisticRegression().fit(margins[:, None], y)
    frozen.coef_[:], frozen.intercept_[:] = 1, 0
    fitted = calibration.CalibratedClassifierCV(FrozenEstimator(frozen)).fit(margins[:, None], y)
    return fitted.predict_proba(margins[:, None]).tolist()

given = json.load(sys.stdin)
print(json.dumps({"folds": [over_folds(**table) for table in given["tables"]], "platt": platt(given["margins"])}))
`;

const random = randomFrom(11);

/** Weighted rows in three folds, whose scores are full of ties. */
const rowsOf = (classCount: number): Scored[] =>
  Array.from({ length: 450 }, (_, row) => {
    const keys = { weight: row % 10 === 0 ? 0 : 3 * random(), fold: Math.floor(row / 150) };
    if (classCount === 0) return { ...keys, label: 1e9 + row + 40 * normal(random), prediction: 1e9 + row };
    const label = Math.floor(classCount * random() ** 1.4);
    const odds = Array.from(
      { length: classCount },
      (_, index) => Math.ceil(6 * random()) + 2 * +(index === label),
    );
    const whole = odds.reduce((total, share) => total + share);
    return {
      ...keys,
      label,
      scores: odds.map((share) => share / whole),
      prediction: odds.indexOf(Math.max(...odds)),
    };
  });

const tables = [
  { name: "two classes", rows: rowsOf(2), positive: 1 },
  { name: "two classes of which the first is positive", rows: rowsOf(2), positive: 0 },
  { name: "four classes", rows: rowsOf(4), positive: null },
  { name: "a number", rows: rowsOf(0), positive: null },
];
const margins = Array.from({ length: 300 }, () => normal(random)).map((margin) => ({
  label: +(random() < logistic(2 * margin - 1)),
  scores: [-margin, margin],
}));

const { python } = await ensureRuntime(loadConfig(process.env), { parts: ["engine"] });
const input = JSON.stringify({ tables: tables.map(({ rows, positive }) => ({ rows, positive })), margins });
const expected = JSON.parse(execFileSync(python, ["-c", REFERENCE], { input, encoding: "utf8" }));

test.each(tables)("the weighted metrics of $name are scikit-learn's", async (table) => {
  const { metrics, metrics_std } = await assessRows(table.rows, { features: { positive: table.positive } });
  const close = (values: Record<string, number>) =>
    Object.fromEntries(Object.entries(values).map(([name, value]) => [name, expect.closeTo(value, 8)]));
  expect([metrics, metrics_std]).toEqual(expected.folds[tables.indexOf(table)].map(close));
});

test("calibrated margins get the probabilities of scikit-learn's Platt scaling", async () => {
  const { predictions } = await assessRows(margins, {
    testing: margins,
    kind: "margin",
    request: { calibrate: true },
  });
  expect(predictions.map(({ probability }) => probability)).toEqual(
    expected.platt.map((shares: number[]) => shares.map((share) => expect.closeTo(share, 3))),
  );
});
