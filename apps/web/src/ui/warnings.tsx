import { type Warning, warningKind } from "@modelbuilder/contracts";
import { TriangleAlert } from "lucide-react";
import type { ReactNode } from "react";
import { plural, sentenceCase } from "../format.ts";

/** These mean that the scores mislead, so they are in a stronger colour. */
function isGrave(code: string): boolean {
  return warningKind(code).severity === "high";
}

interface Props {
  /** As the service gives them: what matters most comes first. */
  warnings: Warning[];
  action?: (warning: Warning) => ReactNode;
}

export function Warnings({ warnings, action }: Props): ReactNode {
  if (warnings.length === 0) return null;
  return (
    <ul className="warnings" aria-label="Warnings">
      {warnings.map((warning) => (
        <li key={warning.code + warning.message} className={isGrave(warning.code) ? "bad" : "warn"}>
          <TriangleAlert />
          <strong>{sentenceCase(warning.code)}</strong>
          <p>{warning.message}</p>
          {action?.(warning)}
        </li>
      ))}
    </ul>
  );
}

export function WarningCount({ codes }: { codes: string[] }): ReactNode {
  if (codes.length === 0) return null;
  const grave = codes.find(isGrave);
  return (
    <span className={`badge ${grave ? "bad" : "warn"}`} title={codes.map(sentenceCase).join(", ")}>
      <TriangleAlert /> {grave ? sentenceCase(grave) : plural(codes.length, "warning")}
    </span>
  );
}
