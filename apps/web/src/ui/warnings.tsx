import { orderWarnings, type Warning, warningKind } from "@modelbuilder/contracts";
import { TriangleAlert } from "lucide-react";
import type { ReactNode } from "react";
import { plural, sentenceCase } from "../format.ts";

/** These mean that the scores mislead, so they come first and in a stronger colour. */
function isGrave(code: string): boolean {
  return warningKind(code).severity === "high";
}

export function Warnings({ warnings }: { warnings: Warning[] }): ReactNode {
  if (warnings.length === 0) return null;
  return (
    <ul className="warnings" aria-label="Warnings">
      {orderWarnings(warnings).map(({ code, message }) => (
        <li key={code + message} className={isGrave(code) ? "bad" : "warn"}>
          <TriangleAlert />
          <strong>{sentenceCase(code)}</strong>
          <p>{message}</p>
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
