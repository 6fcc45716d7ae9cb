// What a user of the release had it do. Every request here must be one that the release accepts.
import type { BuildRequestInput, ClassifierItem } from "@modelbuilder/contracts";
import { customersScript, random } from "../support/jobs.ts";

/** Made-up customers with a column of each type, and gaps. A later seed brings towns that an earlier one lacks. */
export function customers(rows: number, seed: number) {
  const next = random(seed);
  const pick = (...values: string[]) => values[Math.floor(next() * values.length)] as string;
  const sometimes = (value: string | number) => (next() < 0.08 ? "" : value);
  const lines = Array.from({ length: rows }, (_, row) => {
    const [months, spend, plan] = [Math.floor(next() * 60), next() * 100, pick("basic", "plus", "pro")];
    const risk = spend / 100 - months / 60 + (plan === "basic" ? 0.3 : 0) + (next() - 0.5) * 0.7;
    const joined = new Date(Date.UTC(2020, 0, 1) + Math.floor(next() * 1e11)).toISOString();
    const remark = [risk > 0.3 ? "slow" : "fine", ...[1, 2, 3, 4].map(() => pick(...WORDS))].join(" ");
    return [
      `c${seed}-${row}`,
      months,
      spend.toFixed(2),
      plan,
      sometimes(18 + Math.floor(next() * 60)),
      sometimes(`Tromsø ${Math.floor(next() * (40 + 5 * seed))}`),
      sometimes(pick("true", "false")),
      sometimes(joined.slice(0, 10)),
      joined,
      sometimes(remark),
      risk > 0.1 ? "yes" : "no",
    ].join(",");
  });
  return ["id,months,spend,plan,age,town,member,joined,seen,remark,churned", ...lines, ""].join("\n");
}
const WORDS = "the app bill was is late help call price very not good new again support thanks".split(" ");

/** A file that the importer has to work out, and has things to say about. */
export const UNTIDY =
  "Sales report\n\nname;amount;day;name\nÅsa;1.234,50;31.01.2024;a\nBo;n/a;01.02.2024;b\n";

export const TRANSFORM: Required<Pick<BuildRequestInput, "steps">> = {
  steps: [
    { op: "impute", columns: ["age"], strategy: "median" },
    { op: "string_to_index", columns: ["plan"] },
    { op: "vector_assembler", columns: ["age", "spend", "plan_index"] },
  ],
};

const FEW_TREES: ClassifierItem[] = [
  { classifier: "rf", params: { numTrees: 4, maxDepth: 4 } },
  { classifier: "gb", params: { maxIter: 2, maxDepth: 3 } },
];
const QUICK_LR = { classifier: "lr", params: { maxIter: 5 } };
const ALL_SEVEN = [QUICK_LR, { ...QUICK_LR, classifier: "svc" }, "dt", ...FEW_TREES, "nb", "xgb"];
const CUSTOM =
  "from pyspark.ml.classification import LogisticRegression\nestimator = LogisticRegression(maxIter=3)";

const NOISY = ["remark", "town", "seen", "joined"];
const tables = { training_filename: "customers", test_filename: "newcomers" };
const churn = { ...tables, label: "churned" };

export const SCRIPT_BUILD = {
  ...tables,
  name: "script",
  preprocessor_code: customersScript('print("Preparing", training_df.count(), "rows")'),
  classificators_list: [QUICK_LR, "nb", "xgb"],
};

/** In the order of their submission. The second is version 2 of the first one's model. */
export const BUILDS: BuildRequestInput[] = [
  { ...churn, name: "churn", classificators_list: ALL_SEVEN, project: "retention", tags: ["first"] },
  {
    ...churn,
    name: "churn",
    classificators_list: [{ classifier: "dt", grid: { maxDepth: [2, 4] } }, "nb"],
    evaluation_filename: "newcomers",
    balance_classes: true,
    metric: "f1",
    project: "retention",
    experiment: "depths",
    note: "A grid",
  },
  { ...churn, name: "folds", classificators_list: ["nb", "xgb"], folds: 3, exclude: ["remark"] },
  // Of three classes, `gb` and `svc` are fitted one against the rest.
  { ...tables, name: "plans", label: "plan", classificators_list: ALL_SEVEN, exclude: ["remark", "town"] },
  {
    ...churn,
    name: "steps",
    classificators_list: [QUICK_LR, "dt", "xgb"],
    steps: [
      { op: "impute", columns: ["age"] },
      { op: "scale", columns: ["spend", "months"] },
      { op: "bucketize", columns: ["months"], buckets: 5 },
      { op: "string_to_index", columns: ["plan", "town"] },
      { op: "index_to_string", columns: ["plan_index"] },
      { op: "one_hot_encoder", columns: ["plan_index"] },
      { op: "vector_assembler", columns: ["age", "spend"], output: "pair" },
      { op: "normalizer", columns: ["pair"] },
      {
        op: "vector_assembler",
        columns: ["pair_normalized", "spend", "months", "plan_index_encoded", "town_index"],
      },
      { op: "vector_indexer", columns: ["features"], max_categories: 6 },
    ],
  },
  {
    ...churn,
    name: "statement",
    classificators_list: ["dt"],
    steps: [{ op: "sql", statement: "SELECT spend / (months + 1) AS rate, plan, churned FROM __THIS__" }],
    evaluation_fraction: 0,
    publish: false,
  },
  SCRIPT_BUILD,
  {
    ...churn,
    name: "custom",
    classificators_list: [CUSTOM, "raise ValueError('no estimator')"].map((code) => ({
      classifier: "custom",
      code,
    })),
  },
];

export const FAILING_BUILD = { ...SCRIPT_BUILD, name: "failed", preprocessor_code: "print('so far')\n1 / 0" };

/** The longest that a job may take, so that unfinished jobs last as long as a kept home can. */
export const NO_HURRY = { timeout_seconds: 30 * 86_400 };

/** A Spark setting that only the release is given. The `HELD` candidate never ends there. */
export const HOLD = "spark.upgrade.hold";
const HELD = {
  classifier: "custom",
  code: `import time\nwhile sc.getConf().get("${HOLD}", ""):\n    time.sleep(1)\n${CUSTOM}`,
};

/**
 * The release starts with the candidates that it takes for the longest, and so goes through these in order. With two
 * at a time, the first two finish, the next two are held, and the last two wait.
 */
export const HALF_DONE_BUILD: BuildRequestInput = {
  ...churn,
  ...NO_HURRY,
  name: "half",
  exclude: NOISY,
  classificators_list: [
    { classifier: "xgb", params: { n_estimators: 1100, max_depth: 2, early_stopping_rounds: 5 } },
    { classifier: "lr", params: { maxIter: 600, tol: 0.01 } },
    HELD,
    HELD,
    "xgb",
    "dt",
  ],
};

export const QUEUED_BUILD = {
  ...churn,
  ...NO_HURRY,
  name: "queued",
  exclude: NOISY,
  classificators_list: ["dt", "xgb"],
};
