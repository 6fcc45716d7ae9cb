import type { Model } from "@modelbuilder/contracts";
import type { ReactNode } from "react";
import { cellText, figure } from "../format.ts";
import { TextField } from "../ui/fields.tsx";

interface Props {
  model: Model;
  candidate: string;
  value: string;
  onChange: (value: string) => void;
}

/** Nothing for text that is no probability, which the field marks as invalid. */
export function thresholdOf(text: string): number | undefined {
  return text !== "" && Number(text) >= 0 && Number(text) <= 1 ? Number(text) : undefined;
}

export function ThresholdField({ model, candidate, ...field }: Props): ReactNode {
  if (model.classes.length !== 2) return null;
  const own = model.candidates.find(({ id }) => id === candidate)?.threshold;
  const isWrong = field.value !== "" && thresholdOf(field.value) === undefined;
  return (
    <TextField
      label={`Threshold for “${cellText(model.positive_class)}”`}
      hint={
        isWrong ? (
          <span className="bad-text">Not used: it must be from 0 to 1.</span>
        ) : (
          "For the predictions and aliases made here."
        )
      }
      type="number"
      min={0}
      max={1}
      step="any"
      aria-invalid={isWrong}
      placeholder={figure(own ?? 0.5)}
      {...field}
    />
  );
}
