import type { Candidate, Job } from "@modelbuilder/contracts";
import { describe, expect, test } from "vitest";
import { cancelText, jobText } from "../src/terminal/jobs.ts";
import { frame, plainLines } from "../src/terminal/progress.ts";
import { errorText, report } from "../src/terminal/report.ts";
import { table } from "../src/terminal/table.ts";
import { oneLine, printable } from "../src/terminal/text.ts";

const candidate = (id: string, fields: Partial<Candidate> = {}) =>
  ({ id, params: {}, status: "succeeded", progress: 0, attempts: 1, metrics: null, ...fields }) as Candidate;
const job = (fields: Partial<Job>) =>
  ({ stage: "train", metric: "auc", warnings: [], candidates: [], baseline: null, ...fields }) as Job;

describe("users' text", () => {
  const hostile = "a\u001b]0;title\u0007\u009b2J\r\u202eb";

  test("reaches the terminal without controls", () => {
    expect(printable(`${hostile}\r\n\tc`)).toBe("a\\u001b]0;title\\u0007\\u009b2J\\u000d\\u202eb\n\tc");
    expect(oneLine("a\nb")).toBe("a\\u000ab");
  });

  test("survives in JSON", () => {
    const value = { [hostile]: `${hostile}\u007f\r\n` };
    expect(JSON.parse(printable(JSON.stringify(value, null, 2)))).toEqual(value);
  });

  test("keeps a table aligned, however wide its letters are", () => {
    const columns = [
      { title: "name", cell: (row: string) => row },
      { title: "unused", cell: () => undefined },
      { title: "n", cell: () => "10", align: "right" as const },
    ];
    expect(table(columns, ["企鹅们", "e\u0301"])).toBe("name     n\n企鹅们  10\ne\u0301       10");
  });
});

describe("the report", () => {
  test("has warnings above the ranking, and the baseline in it", () => {
    const text = report(
      job({
        warnings: [{ code: "label_leak", message: "paid gives the label away." }],
        evaluation: { method: "holdout", rows: 1200, fingerprint: "" },
        baseline: { class: "no", metrics: { auc: 0.5, accuracy: 0.7 } },
        candidates: [
          candidate("rf", {
            metrics: { auc: 0.91234, accuracy: 0.8 },
            fit_seconds: 1.26,
            params: { maxDepth: 3 },
          }),
          candidate("nb", { status: "failed", error: { code: "spark_error", message: "Too few rows." } }),
        ],
      }),
    );
    expect(text.split("\n")).toEqual([
      "warning (label_leak): paid gives the label away.",
      "",
      "#  candidate  auc     accuracy    fit",
      "1  rf         0.9123  0.8000    1.3 s  maxDepth=3",
      "   nb                                  failed: Too few rows.",
      '   baseline   0.5000  0.7000           always answers "no"',
      "",
      "Ranked by auc on 1,200 rows held out of the training table.",
    ]);
  });

  test("shows the spread over folds, and claims no ranks without an evaluation", () => {
    const folded = candidate("lr", { metrics: { auc: 0.8 }, metrics_std: { auc: 0.02 } });
    expect(report(job({ candidates: [folded] }))).toContain("0.8000 ± 0.0200");
    expect(report(job({ candidates: [candidate("lr")], evaluation: null }))).toMatch(
      /^candidate\nlr\n\n.*not ranked/,
    );
  });

  test("claims no ranks while the build runs", () => {
    const evaluation = { method: "holdout", rows: 9, fingerprint: "" } as const;
    const running = job({ best: null, evaluation, candidates: [candidate("lr", { metrics: { auc: 0.8 } })] });
    expect(report(running)).toMatch(/^candidate +auc\nlr +0.8000\n\nScored by auc/);
  });

  test("quotes the line of the script that failed", () => {
    expect(errorText({ code: "x", message: "Boom.", line: 2 }, "a = 1\r\n    b = c\r\n")).toBe(
      "Boom.\n  2 | b = c",
    );
  });
});

describe("progress", () => {
  test("has a bar for each candidate", () => {
    const candidates = [
      candidate("lr", { metrics: { auc: 0.9 } }),
      candidate("svc", { status: "running", progress: 0.5 }),
    ];
    expect(frame(job({ candidates }), 3.9, 24)).toEqual([
      "Training, 1 of 2 done (3 s)",
      `  lr   ${"█".repeat(24)}  succeeded, auc 0.9000`,
      `  svc  ${"█".repeat(12)}${"░".repeat(12)}  running`,
    ]);
  });

  test("fits 500 candidates on the screen, the running ones first", () => {
    const candidates = Array.from({ length: 500 }, (_, n) =>
      candidate(`rf-${n}`, n === 400 ? { status: "running" } : {}),
    );
    const lines = frame(job({ candidates }), 0, 10);
    expect(lines).toHaveLength(10);
    expect(lines[1]).toContain("rf-400");
    expect(lines[9]).toBe("  and 492 more candidates");
  });

  test("says each change once where there is no terminal", () => {
    const lines: string[] = [];
    const progress = plainLines((line) => lines.push(line));
    for (const status of ["queued", "running", "running", "succeeded"] as const) {
      progress.show(job({ candidates: [candidate("lr", { status })] }));
    }
    expect(lines).toEqual(["Training", "  lr: running", "  lr: succeeded"]);
  });
});

describe("a search", () => {
  const history = [
    { seconds: 3, candidate: "lgbm-1", score: 30_000 },
    { seconds: 11, candidate: "lgbm-7", score: 20_000 },
  ];
  const search = { seconds: 30, candidates: null, spent_seconds: 15, ended_by: null, history };
  const tried = Array.from({ length: 100 }, (_, n) => {
    const classifier = n < 60 ? "lgbm" : "mlp";
    return candidate(`${classifier}-${n}`, { classifier, metrics: { auc: 0.9 - n / 1000 } });
  });

  test("shows its best score over time, and only the candidates that run", () => {
    const candidates = [...tried, candidate("linear-1", { status: "running" })];
    expect(frame(job({ metric: "rmse", search, candidates }), 0, 24)).toEqual([
      "Searching, 100 candidates in 15 of 30 s",
      `    ${"▁".repeat(8)}${"█".repeat(5)}${"·".repeat(15)}  rmse 20000 by lgbm-7, at 11.0 s`,
      `  linear-1  ${"░".repeat(24)}  running`,
    ]);
  });

  test("says only each new best where there is no terminal", () => {
    const lines: string[] = [];
    const progress = plainLines((line) => lines.push(line));
    for (const _ of [1, 2]) progress.show(job({ metric: "rmse", search, candidates: tried }));
    expect(lines).toEqual([
      "Training",
      "  rmse 30000 by lgbm-1, at 3.0 s",
      "  rmse 20000 by lgbm-7, at 11.0 s",
    ]);
  });

  test("is ranked as its ensemble and the best of each classifier", () => {
    const ensemble = candidate("ensemble", {
      classifier: "ensemble",
      metrics: { auc: 0.89 },
      metric_interval: [0.85, 0.93],
      tied_with_best: true,
      members: [
        { id: "lgbm-3", weight: 0.75 },
        { id: "mlp-60", weight: 0.25 },
      ],
    });
    const results = job({
      evaluation: { method: "folds", rows: 500, fingerprint: "" },
      positive_class: 0,
      candidates: [ensemble, ...tried.map((each, n) => ({ ...each, tied_with_best: n < 10 }))],
    });
    const lines = report(results).split("\n");
    expect(lines.slice(0, 5)).toEqual([
      " #  candidate  auc     95% interval",
      " 1  ensemble   0.8900  0.8500 to 0.9300        2 members",
      " 2  lgbm-0     0.9000                    tied",
      "62  mlp-60     0.8400",
      "",
    ]);
    expect(lines).toContain("The positive class is 0.");
    expect(lines).toContain("The ensemble is lgbm-3 75%, mlp-60 25%.");
    expect(lines.at(-1)).toContain("the other 98");
    expect(report(results, { all: true })).toContain("101  mlp-99");
  });
});

describe("a job", () => {
  const done = { id: "j", status: "succeeded", model: { name: "churn", version: 3 } } as const;

  test("names what it made, not what it used", () => {
    expect(jobText(job({ ...done, kind: "build", dataset: null }))).toBe(
      "Job j (build): succeeded, and made churn@3",
    );
    expect(jobText(job({ ...done, kind: "predict", dataset: "scored" }))).toBe(
      "Job j (predict): succeeded, and made scored",
    );
  });

  test.each([
    ["cancelled", "Job j is cancelled."],
    ["failed", "Job j had already failed."],
    ["running", "Job j is publishing its result, and is past cancelling."],
  ] as const)("that is %s after a cancel says so", (status, text) => {
    expect(cancelText(job({ id: "j", status }))).toBe(text);
  });
});
