import { MOVED_BY_THRESHOLD } from "@modelbuilder/contracts";
import type { ReactNode } from "react";
import { useDataset } from "../api/queries.ts";
import { cellText, METRIC_LABELS } from "../format.ts";
import type { Choice } from "../ui/choices.ts";
import { Checkbox, SelectField, TextField } from "../ui/fields.tsx";
import { Card } from "../ui/layout.tsx";
import { changeBase, type DraftProps } from "./draft.ts";
import type { ThresholdDraft } from "./threshold.ts";

const RULES: Choice[] = [
  ["", "The likelier class wins"],
  ["number", "A probability"],
  ["maximize", "The best for a metric"],
  ["min_precision", "Keep a precision"],
  ["min_recall", "Keep a recall"],
  ["costs", "The least cost of mistakes"],
];

function RuleFields({ draft: { threshold }, onChange }: DraftProps): ReactNode {
  const bound = (name: Exclude<keyof ThresholdDraft, "rule">) => ({
    value: threshold[name],
    onChange: (text: string) => onChange({ threshold: { ...threshold, [name]: text } }),
  });
  const cost = { type: "number", required: true, min: 0, step: "any" };
  const share = { ...cost, max: 1 };
  return {
    "": null,
    number: <TextField label="Predict it from this probability up" {...share} {...bound("number")} />,
    maximize: (
      <SelectField
        label="Metric to maximize"
        choices={MOVED_BY_THRESHOLD.map((name): Choice => [name, METRIC_LABELS[name]])}
        {...bound("maximize")}
      />
    ),
    min_precision: <TextField label="Least precision" {...share} {...bound("min_precision")} />,
    min_recall: <TextField label="Least recall" {...share} {...bound("min_recall")} />,
    costs: (
      <>
        <TextField label="Cost of a false alarm" {...cost} {...bound("false_positive_cost")} />
        <TextField label="Cost of a miss" {...cost} {...bound("false_negative_cost")} />
      </>
    ),
  }[threshold.rule];
}

export function DecisionSection(props: DraftProps): ReactNode {
  const { base, threshold, searches } = props.draft;
  const label = useDataset(base.training_filename).data?.columns.find(({ name }) => name === base.label);
  if (base.task === "regression") return null;
  return (
    <Card title="Decision" hint="All optional. The positive class and the threshold are for two classes.">
      <div className="fields">
        <TextField
          label="Positive class"
          hint="What precision, recall and the threshold speak of."
          placeholder={searches ? "The rarer" : "The last"}
          suggestions={label?.top?.map(({ value }) => cellText(value))}
          value={cellText(base.positive_class)}
          onChange={(positive_class) => changeBase(props, { positive_class })}
        />
        <SelectField
          label="Threshold"
          hint="A rule is solved on rows held out from fitting."
          value={threshold.rule}
          choices={RULES}
          onChange={(rule) =>
            props.onChange({ threshold: { ...threshold, rule: rule as ThresholdDraft["rule"] } })
          }
        />
        <RuleFields {...props} />
      </div>
      <Checkbox
        checked={base.calibrate ?? false}
        onChange={(checked) => changeBase(props, { calibrate: checked || undefined })}
      >
        Calibrate the probabilities, so that they match the rates that occur
      </Checkbox>
      <Checkbox
        checked={base.balance_classes ?? false}
        onChange={(checked) => changeBase(props, { balance_classes: checked })}
      >
        Balance the classes, so that rare ones count as much as common ones
      </Checkbox>
    </Card>
  );
}
