import { type Dataset, DEFAULT_EVALUATION_FRACTION, type MetricName } from "@modelbuilder/contracts";
import type { ReactNode } from "react";
import { ownTablesFirst } from "../datasets/names.ts";
import { METRIC_LABELS } from "../format.ts";
import type { Choice } from "../ui/choices.ts";
import { Checkbox, SelectField, TextField } from "../ui/fields.tsx";
import { Card } from "../ui/layout.tsx";
import { changeBase, type DraftProps, type Method } from "./draft.ts";

const METHODS: Choice[] = [
  ["holdout", "Rows held out"],
  ["folds", "Cross-validation"],
  ["dataset", "Another table"],
  ["none", "Nothing"],
];
const SCRIPT_METHODS: Choice[] = [
  ["holdout", "The script's own rows"],
  ["folds", "Cross-validation"],
];

export function EvaluationSection({ datasets, ...props }: DraftProps & { datasets: Dataset[] }): ReactNode {
  const { draft, onChange } = props;
  const method = draft.usesScript && draft.method !== "folds" ? "holdout" : draft.method;
  return (
    <Card title="Evaluation">
      <div className="fields">
        <SelectField
          label="Score on"
          value={method}
          choices={draft.usesScript ? SCRIPT_METHODS : METHODS}
          onChange={(value) => onChange({ method: value as Method })}
        />
        {method === "holdout" && !draft.usesScript && (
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
          choices={[["", "AUC for two classes, else F1"], ...Object.entries(METRIC_LABELS)]}
          onChange={(value) => changeBase(props, { metric: (value || undefined) as MetricName | undefined })}
        />
      </div>
      <Checkbox
        checked={draft.base.balance_classes ?? false}
        onChange={(checked) => changeBase(props, { balance_classes: checked })}
      >
        Balance the classes, so that rare ones count as much as common ones
      </Checkbox>
    </Card>
  );
}
