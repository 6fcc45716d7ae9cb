import { execFileSync } from "node:child_process";
import type { Cure } from "@modelbuilder/contracts";
import { expect, test } from "vitest";
import { cureFlags } from "../src/build-flags.ts";
import { createProgram } from "../src/program.ts";
import { planBuild } from "../src/request.ts";

/** The request that these flags make, once a real shell has split them. */
function requestOf(flags: string) {
  const words = execFileSync("sh", ["-c", `printf '%s\\0' ${flags}`], { encoding: "utf8" }).split("\0");
  const build = createProgram().commands.find((command) => command.name() === "build");
  build?.configureOutput({ outputError: () => {} }).parseOptions(words.slice(0, -1));
  return planBuild(import.meta.filename, undefined, { label: "y", ...build?.opts() }).request;
}

test.each([
  ["--search", { search: true, classificators_list: [] }],
  ["--search 2.5 -c rf", { search: { seconds: 2.5 }, classificators_list: ["rf"] }],
  ["--search-candidates 8", { search: { candidates: 8 } }],
  ["--search 9 --search-candidates 8", { search: { seconds: 9, candidates: 8 } }],
  ["--task regression", { classificators_list: ["lr", "dt", "rf", "gb"] }],
  ["--threshold 0 --calibrate --refit", { threshold: 0, calibrate: true, refit: true }],
  ["--threshold maximize=f1_positive", { threshold: { maximize: "f1_positive" } }],
  ["--threshold min-recall=0.9", { threshold: { min_recall: 0.9 } }],
  [
    "--relabel Y,YES=yes --relabel ?=",
    {
      relabel: [
        { from: ["Y", "YES"], to: "yes" },
        { from: ["?"], to: null },
      ],
    },
  ],
])("%s", (flags, fields) => {
  expect(requestOf(flags)).toMatchObject(fields);
});

test.each([
  ["--search train.csv", /Name the files before --search/],
  ["--threshold 30", /from 0 to 1/],
  ["--threshold false_positive_cost=1", /false_negative_cost=5/],
  ["--relabel yes", /Yes,YES=yes/],
  ["--task number", /task.*regression/],
])("%s is refused", (flags, message) => {
  expect(() => requestOf(flags)).toThrow(message);
});

test.each<Cure>([
  { group_by: "patient's $id", folds: 5 },
  { time_column: "-day", weight_column: "w", positive_class: "yes" },
  { drop_duplicates: true, exclude: ["name, full", " id"] },
  {
    relabel: [
      { from: ["Yes ", "a=b"], to: "yes" },
      { from: ["N/A"], to: null },
      { from: ["NO"], to: "no" },
    ],
  },
  { threshold: { false_positive_cost: 1, false_negative_cost: 5 }, calibrate: true },
])("a cure's flags set its fields: %j", (cure) => {
  expect(requestOf(cureFlags(cure))).toMatchObject(cure);
});
