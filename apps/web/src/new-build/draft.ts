import { type BuildRequestInput, buildRequestSchema, type ClassifierItem } from "@modelbuilder/contracts";
import { splitList } from "../format.ts";

export type Method = "holdout" | "folds" | "dataset" | "none";

/** What the form holds. It keeps the values of fields that are out of sight, and the request leaves them out. */
export interface Draft {
  /** Fields that go into the request as they are, with those of a copied build that the form cannot edit. */
  base: BuildRequestInput;
  classifiers: ClassifierItem[];
  usesScript: boolean;
  code: string;
  method: Method;
  percent: string;
  folds: string;
  evaluationTable: string;
  tags: string;
}

export interface DraftProps {
  draft: Draft;
  onChange: (changes: Partial<Draft>) => void;
}

const { shape } = buildRequestSchema;

function methodOf(request: BuildRequestInput): Method {
  if (request.folds) return "folds";
  if (request.evaluation_filename) return "dataset";
  return request.evaluation_fraction === 0 ? "none" : "holdout";
}

export function draftOf(request: BuildRequestInput): Draft {
  const { classificators_list, preprocessor_code, evaluation_fraction, evaluation_filename, folds, ...base } =
    request;
  return {
    base,
    classifiers: classificators_list ?? shape.classificators_list.parse(undefined),
    usesScript: preprocessor_code !== undefined,
    code: preprocessor_code ?? "",
    method: methodOf(request),
    percent: evaluation_fraction ? String(Number((evaluation_fraction * 100).toPrecision(12))) : "",
    folds: String(folds ?? 5),
    evaluationTable: evaluation_filename ?? "",
    tags: request.tags?.join(", ") ?? "",
  };
}

function evaluationOf(draft: Draft): Partial<BuildRequestInput> {
  if (draft.method === "folds") return { folds: Number(draft.folds) };
  if (draft.usesScript) return {};
  if (draft.method === "dataset") return { evaluation_filename: draft.evaluationTable };
  if (draft.method === "none") return { evaluation_fraction: 0 };
  return draft.percent ? { evaluation_fraction: Number((Number(draft.percent) / 100).toPrecision(12)) } : {};
}

export function requestOf(draft: Draft): BuildRequestInput {
  const { training_filename, test_filename, label, exclude, steps, ...rest } = draft.base;
  const fields = {
    test_filename,
    label,
    ...(draft.usesScript
      ? { preprocessor_code: draft.code }
      : { exclude: exclude?.filter((column) => column !== label), steps }),
    ...evaluationOf(draft),
    ...rest,
    // A copied build's tags may hold commas.
    tags: draft.tags === rest.tags?.join(", ") ? rest.tags : splitList(draft.tags),
  };
  const given = Object.entries(fields).filter(([name, value]) => {
    const isEmpty = value === undefined || value === "" || (Array.isArray(value) && value.length === 0);
    return !isEmpty && value !== shape[name as keyof typeof shape]?.safeParse(undefined).data;
  });
  return { training_filename, ...Object.fromEntries(given), classificators_list: draft.classifiers };
}

export function changeBase({ draft, onChange }: DraftProps, changes: Partial<BuildRequestInput>): void {
  onChange({ base: { ...draft.base, ...changes } });
}
