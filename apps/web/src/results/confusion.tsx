import type { Explanation } from "@modelbuilder/contracts";
import type { ReactNode } from "react";
import { cellText, count, percent } from "../format.ts";
import { Scroller } from "../ui/layout.tsx";

interface Props {
  explanation: Pick<Explanation, "classes" | "confusion_matrix">;
  isDense?: boolean;
}

/** Shaded by the share of each actual class, so that a rare class is as easy to read as a common one. */
export function Confusion({ explanation, isDense }: Props): ReactNode {
  const matrix = explanation.confusion_matrix;
  if (!matrix) return <p className="muted">There were no evaluation rows to count.</p>;
  const classes = explanation.classes.map(cellText);
  const heading = (name: string, scope: "row" | "col"): ReactNode => (
    <th key={name} scope={scope}>
      <span className="clip" title={name}>
        {name}
      </span>
    </th>
  );
  return (
    <Scroller label="Confusion matrix table">
      <table className="confusion" data-dense={isDense || classes.length > 3}>
        <caption>Predicted</caption>
        <thead>
          <tr>
            <th scope="col" className="corner">
              Actual
            </th>
            {classes.map((name) => heading(name, "col"))}
          </tr>
        </thead>
        <tbody>
          {classes.map((actual, row) => {
            const counts = matrix[row] ?? [];
            const total = counts.reduce((sum, rows) => sum + rows, 0);
            return (
              <tr key={actual}>
                {heading(actual, "row")}
                {classes.map((predicted, column) => {
                  const rows = counts[column] ?? 0;
                  const share = total > 0 ? rows / total : 0;
                  const colour = row === column ? "var(--accent)" : "var(--bad)";
                  const background = `color-mix(in srgb, ${colour} ${share * 34}%, var(--sunken))`;
                  return (
                    <td key={predicted} style={{ background }} className={rows === 0 ? "faint" : undefined}>
                      <strong>{count(rows)}</strong> <span>{percent(share)}</span>
                    </td>
                  );
                })}
              </tr>
            );
          })}
        </tbody>
      </table>
    </Scroller>
  );
}
