import type { ReactNode } from "react";
import {
  CartesianGrid,
  Line,
  LineChart,
  ReferenceLine,
  ResponsiveContainer,
  Tooltip,
  XAxis,
  YAxis,
} from "recharts";
import { percent, score } from "../format.ts";

export interface Curve {
  name: string;
  auc: number | undefined;
  points: { fpr: number; tpr: number }[];
  isChosen: boolean;
}

const AXIS = {
  type: "number",
  domain: [0, 1],
  ticks: [0, 0.25, 0.5, 0.75, 1],
  tickLine: false,
  axisLine: false,
} as const;

/** The curves have their corners in different places, so each is read off at the pointer's rate. */
function foundAt(points: Curve["points"], fpr: number): number {
  const index = points.findLastIndex((point) => point.fpr <= fpr);
  const [left, right] = [points[index], points[index + 1]];
  if (!left || !right) return left?.tpr ?? 0;
  return left.tpr + ((right.tpr - left.tpr) * (fpr - left.fpr)) / (right.fpr - left.fpr);
}

function Legend({ curves, value }: { curves: Curve[]; value: (curve: Curve) => string }): ReactNode {
  return (
    <ul className="legend">
      {curves.map((curve, index) => (
        <li key={curve.name} data-chosen={curve.isChosen}>
          <i style={{ background: `var(--series-${index})` }} />
          {curve.name} <span className="muted">{value(curve)}</span>
        </li>
      ))}
    </ul>
  );
}

export default function RocChart({ curves }: { curves: Curve[] }): ReactNode {
  const readOff = ({ label }: { label?: string | number }): ReactNode => (
    <div className="tooltip">
      <strong>Found at {percent(Number(label))} false alarms</strong>
      <Legend curves={curves} value={({ points }) => percent(foundAt(points, Number(label)))} />
    </div>
  );
  return (
    <div className="chart">
      <ResponsiveContainer width="100%" height={270}>
        <LineChart title="ROC curves" margin={{ top: 8, right: 10, bottom: 14, left: 0 }}>
          <CartesianGrid stroke="var(--line)" />
          <XAxis
            dataKey="fpr"
            {...AXIS}
            label={{ value: "False positive rate", position: "insideBottom", offset: -10 }}
          />
          <YAxis
            {...AXIS}
            width={56}
            label={{ value: "True positive rate", angle: -90, position: "insideLeft", textAnchor: "middle" }}
          />
          <ReferenceLine
            segment={[
              { x: 0, y: 0 },
              { x: 1, y: 1 },
            ]}
            stroke="var(--faint)"
            strokeDasharray="4 4"
          />
          {/* It stays below the curves, where it hides none of them. */}
          <Tooltip
            position={{ y: 135 }}
            content={readOff}
            isAnimationActive={false}
            cursor={{ stroke: "var(--faint)" }}
          />
          {curves.map(({ name, points, isChosen }, index) => (
            <Line
              key={name}
              data={points}
              dataKey="tpr"
              stroke={`var(--series-${index})`}
              strokeWidth={isChosen ? 2.5 : 1.25}
              strokeOpacity={isChosen ? 1 : 0.7}
              zIndex={isChosen ? 450 : 400}
              dot={false}
              activeDot={false}
              isAnimationActive={false}
            />
          ))}
        </LineChart>
      </ResponsiveContainer>
      <Legend curves={curves} value={({ auc }) => score(auc)} />
    </div>
  );
}
