import {
  type Dataset,
  DEFAULT_EVALUATION_FRACTION,
  METRIC_NAMES,
  type MetricName,
  taskOfMetric,
} from "@modelbuilder/contracts";
import type { ReactNode } from "react";
import { ownTablesFirst } from "../datasets/names.ts";
import { METRIC_LABELS } from "../format.ts";
import type { Choice } from "../ui/choices.ts";
import { Checkbox, SelectField, TextField } from "../ui/fields.tsx";
import { Card } from "../ui/layout.tsx";
import { changeBase, type Draft, type DraftProps, type Method, methodInUse } from "./draft.ts";
import { SplitFields } from "./split-fields.tsx";

const METHODS: Choice[] = [
  ["holdout", "Rows held out"],
  ["folds", "Cross-validation"],
  ["dataset", "Another table"],
];
const SCRIPT_METHODS: Choice[] = [
  ["usual", "The script's own rows"],
  ["folds", "Cross-validation"],
];

function methodsFor({ usesScript, searches }: Draft): Choice[] {
  if (usesScript) return SCRIPT_METHODS;
  return searches
    ? [["usual", "What suits the table’s size"], ...METHODS]
    : [...METHODS, ["none", "Nothing"]];
}

function metricsFor({ base, searches }: Draft): Choice[] {
  const task = base.task ?? (searches ? undefined : "classification");
  const usual =
    task === "regression" ? "RMSE" : searches ? "What suits the label" : "AUC for two classes, else F1";
  const names = METRIC_NAMES.filter((name) => !task || taskOfMetric(name) === task);
  return [["", usual], ...names.map((name): Choice => [name, METRIC_LABELS[name]])];
}

export function EvaluationSection({ datasets, ...props }: DraftProps & { datasets: Dataset[] }): ReactNode {
  const { draft, onChange } = props;
  const method = methodInUse(draft);
  return (
    <Card title="Evaluation">
      <div className="fields">
        <SelectField
          label="Score on"
          value={method}
          choices={methodsFor(draft)}
          onChange={(value) => onChange({ method: value as Method })}
        />
        {method === "holdout" && (
          <TextField
            label="Percent held out"
            type="number"
            min={0}
            max={99}
            step="any"
            placeholder={String(DEFAULT_EVALUATION_FRACTION * 100)}
            value={draft.percent}
            onChange={(percent) => onChange({ percent })}
          />
        )}
        {method === "folds" && (
          <TextField
            label="Folds"
            type="number"
            required
            min={2}
            value={draft.folds}
            onChange={(folds) => onChange({ folds })}
          />
        )}
        {method === "dataset" && (
          <SelectField
            label="Evaluation table"
            required
            value={draft.evaluationTable}
            choices={[["", "Choose a table"], ...ownTablesFirst(datasets)]}
            onChange={(evaluationTable) => onChange({ evaluationTable })}
          />
        )}
        <SelectField
          label="Rank by"
          value={draft.base.metric ?? ""}
          choices={metricsFor(draft)}
          onChange={(value) => changeBase(props, { metric: (value || undefined) as MetricName | undefined })}
        />
      </div>
      <SplitFields table={datasets.find(({ name }) => name === draft.base.training_filename)} {...props} />
      <Checkbox
        checked={draft.base.refit ?? false}
        onChange={(checked) => changeBase(props, { refit: checked || undefined })}
      >
        Once it is scored, fit the saved model on all rows
      </Checkbox>
    </Card>
  );
}
