import type { Residuals } from "@modelbuilder/contracts";
import type { ReactNode } from "react";
import { axisOver } from "../charts/axis.ts";
import { Plot } from "../charts/plot.tsx";
import { figure, plural } from "../format.ts";
import { Card } from "../ui/layout.tsx";

export function ActualPlot({ residuals: { points } }: { residuals: Residuals }): ReactNode {
  const axis = axisOver(
    "Predicted",
    points.flatMap(({ predicted, actual }) => [predicted, actual]),
  );
  const [low, high] = [axis.ticks[0] ?? 0, axis.ticks.at(-1) ?? 1];
  return (
    <Plot
      title="Predicted against actual"
      look="cloud"
      x={axis}
      y={{ ...axis, label: "Actual" }}
      guide={[
        { x: low, y: low },
        { x: high, y: high },
      ]}
      points={points.map(({ predicted, actual }) => ({ x: predicted, y: actual }))}
    />
  );
}

function ResidualPlot({ residuals: { histogram } }: { residuals: Residuals }): ReactNode {
  // The outer bins take in the tails, so they are wider, and are drawn as much lower.
  const usualWidth =
    histogram.map(({ from, to }) => to - from).sort((a, b) => a - b)[histogram.length >> 1] ?? 0;
  const outline = histogram.flatMap(({ from, to, rows }) => {
    const text = `${plural(rows, "row")} from ${figure(from)} to ${figure(to)}`;
    const y = to - from > usualWidth ? (rows * usualWidth) / (to - from) : rows;
    return [
      { x: from, y, text },
      { x: to, y, text },
    ];
  });
  const y = axisOver("Rows", [0, ...outline.map((point) => point.y)]);
  return (
    <Plot
      title="Residuals"
      look="curve"
      x={axisOver("Actual less predicted", [0, ...outline.map((point) => point.x)])}
      y={y}
      guide={[
        { x: 0, y: 0 },
        { x: 0, y: y.ticks.at(-1) ?? 1 },
      ]}
      points={outline}
    />
  );
}

export function ResidualCards({ residuals }: { residuals: Residuals }): ReactNode {
  return (
    <>
      <Card title="Predicted against actual" hint="On rows held out. Nearer the diagonal is better.">
        <ActualPlot residuals={residuals} />
      </Card>
      <Card
        title="Residuals"
        hint={`Mean ${figure(residuals.mean)}, standard deviation ${figure(residuals.std)}.`}
      >
        <ResidualPlot residuals={residuals} />
      </Card>
    </>
  );
}
