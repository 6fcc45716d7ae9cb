import {
  type BuildRequest,
  checkDecisionFields,
  checkSplitFields,
  checkTask,
  impliedTask,
  listedCandidates,
  matchNames,
  SPLIT_FIELDS,
  searchLimits,
  suggest,
  UserError,
} from "@modelbuilder/contracts";
import type { JobRecord } from "@modelbuilder/store";
import type { FastifyReply } from "fastify";
import { pinDataset } from "../datasets.ts";
import type { Services } from "../services.ts";
import type { Pinned } from "../shared-reads.ts";
import { checkCode, checkColumn, checkSteps } from "./checks.ts";
import { submit, type Work } from "./submit.ts";

const WAYS_TO_EVALUATE = ["evaluation_fraction", "evaluation_filename", "folds"] as const;
const NOT_WITH_CODE = [
  "steps",
  "exclude",
  "relabel",
  "drop_duplicates",
  "evaluation_fraction",
  "evaluation_filename",
] as const;

export function submitBuild(
  services: Services,
  reply: FastifyReply,
  request: BuildRequest,
): Promise<JobRecord> {
  checkCode(reply.request, request, services.config);
  return submit(services, reply, { identity: request, prepare: () => prepare(services, request) });
}

async function prepare(services: Services, request: BuildRequest): Promise<Work> {
  const pin = (field: "test_filename" | "evaluation_filename"): Promise<Pinned> | null =>
    request[field] === undefined ? null : pinDataset(services, request[field], field);
  const training = await pinDataset(services, request.training_filename, "training_filename");
  const test = await pin("test_filename");
  const evaluation = await pin("evaluation_filename");
  const plans = listedCandidates(request);
  checkFields(request, training);
  checkDecisionFields(request);
  checkSplitFields(request);
  const task = impliedTask(request);
  if (task) checkTask(request, task);
  checkColumns(request, training, evaluation);
  const inputs = { training: training.ref, test: test?.ref ?? null, evaluation: evaluation?.ref ?? null };
  return { work: { kind: "build", request, inputs }, plans, timeoutSeconds: timeoutOf(services, request) };
}

/** A timeout fails the job, so it must not come before a search's budget is spent. */
function timeoutOf({ config }: Services, request: BuildRequest): number {
  const budget = searchLimits(request)?.seconds ?? 0;
  const timeout = request.timeout_seconds ?? config.JOB_TIMEOUT_SECONDS + budget;
  if (timeout > budget) return timeout;
  const detail = `timeout_seconds is ${timeout}, which would fail the job before its search of ${budget} s has ended. Raise it, or shorten the search.`;
  throw new UserError("conflicting_fields", detail);
}

function checkFields(request: BuildRequest, training: Pinned): void {
  const isGiven = (field: keyof BuildRequest): boolean => {
    const value = request[field];
    return Array.isArray(value) ? value.length > 0 : value !== undefined;
  };
  if (request.preprocessor_code === undefined) {
    if (request.label === undefined) {
      const choices = training.columns ? ` ${suggest("", training.columns)}` : "";
      const detail = `Set label to the column to predict, or send a script as preprocessor_code.${choices}`;
      throw new UserError("label_required", detail);
    }
  } else if (request.preprocessor_code.trim() === "") {
    const detail = "preprocessor_code is empty. Send a script, or leave it out and set label.";
    throw new UserError("invalid_request", detail);
  } else if (NOT_WITH_CODE.some(isGiven)) {
    const detail = `A script makes its own features and evaluation set, so ${NOT_WITH_CODE.filter(isGiven).join(" and ")} cannot go with preprocessor_code. Do that in the script, or leave the script out.`;
    throw new UserError("conflicting_fields", detail);
  }
  const ways = WAYS_TO_EVALUATE.filter(isGiven);
  if (ways.length > 1) {
    throw new UserError(
      "conflicting_fields",
      `${ways.join(" and ")} are different ways to evaluate. Keep one.`,
    );
  }
}

/** What a script does with columns is its own affair, and a dataset that is still importing has none yet. */
function checkColumns(request: BuildRequest, training: Pinned, evaluation: Pinned | null): void {
  const { label, steps = [], exclude = [], training_filename: name } = request;
  if (request.preprocessor_code !== undefined || label === undefined || !training.columns) return;
  const matches = matchNames(training.columns, evaluation?.columns ?? []);
  const scored = evaluation && {
    ...evaluation,
    columns: evaluation.columns?.map((own) => matches.get(own) ?? own),
  };
  for (const field of SPLIT_FIELDS) {
    const column = request[field];
    for (const table of [training, scored]) {
      if (column !== undefined && table?.columns) checkColumn(field, column, table.ref.name, table.columns);
    }
  }
  const columns = checkSteps(steps, name, training.columns);
  if (!columns) return;
  checkColumn("label", label, name, columns);
  for (const column of new Set(exclude)) checkColumn("exclude", column, name, columns);
  if (scored?.columns && training.columns.includes(label)) {
    checkColumn("label", label, scored.ref.name, scored.columns);
  }
}
