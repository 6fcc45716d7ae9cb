import type { ReactNode } from "react";
import { Scroller } from "../ui/layout.tsx";

const LINES_AROUND = 4;

/** Code with its own line numbers: all of it, or the lines around the one that failed. */
export function Listing({ code, failedLine }: { code: string; failedLine?: number }): ReactNode {
  const lines = code
    .trimEnd()
    .split(/\r\n|\r|\n/)
    .map((text, index) => ({ text, line: index + 1 }))
    .filter(({ line }) => failedLine === undefined || Math.abs(line - failedLine) <= LINES_AROUND);
  return (
    <div className="code">
      <Scroller label={failedLine === undefined ? "Code" : `Code around line ${failedLine}`}>
        <pre className="listing">
          {lines.map(({ text, line }) => {
            const Line = line === failedLine ? "mark" : "span";
            return (
              <Line key={line} data-line={line}>
                {text || "\n"}
              </Line>
            );
          })}
        </pre>
      </Scroller>
    </div>
  );
}
