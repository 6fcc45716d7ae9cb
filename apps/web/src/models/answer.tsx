import type { PredictResponse } from "@modelbuilder/contracts";
import type { ReactNode } from "react";
import { amount, cellText, percent } from "../format.ts";
import { BarList } from "../ui/marks.tsx";

const MOST_CLASSES = 10;

function Doubt({ predictions: [answer], classes }: PredictResponse): ReactNode {
  if (answer?.lower !== undefined) {
    if (answer.lower === null || answer.upper === null)
      return <p className="hint">Too few rows were held out for an interval.</p>;
    return (
      <p>
        <span className="hint">90% interval</span>
        <br />
        {amount(answer.lower)} to {amount(answer.upper)}
      </p>
    );
  }
  const shares = (answer?.probability ?? [])
    .map((fraction, index) => ({ name: cellText(classes[index]), fraction, text: percent(fraction) }))
    .toSorted((a, b) => b.fraction - a.fraction);
  if (shares.length === 0) return <p className="hint">This classifier gives no probabilities.</p>;
  return <BarList label="Probabilities" items={shares.slice(0, MOST_CLASSES)} />;
}

export function Answer({ label, response }: { label: string; response: PredictResponse }): ReactNode {
  const prediction = response.predictions[0]?.prediction;
  return (
    <div className="answer">
      <p>
        <span className="hint">{label}</span>{" "}
        <strong>{response.classes.length === 0 ? amount(Number(prediction)) : cellText(prediction)}</strong>
      </p>
      <Doubt {...response} />
    </div>
  );
}
