import type { Status } from "@modelbuilder/contracts";
import { Ban, CircleCheck, CircleDashed, CircleX, LoaderCircle } from "lucide-react";
import type { ReactNode } from "react";
import { sentenceCase } from "../format.ts";

export const STATUS_ICONS = {
  queued: CircleDashed,
  running: LoaderCircle,
  succeeded: CircleCheck,
  failed: CircleX,
  cancelled: Ban,
};

export function StatusBadge({ status }: { status: Status }): ReactNode {
  const Icon = STATUS_ICONS[status];
  return (
    <span className={`badge ${status}`}>
      <Icon /> {sentenceCase(status)}
    </span>
  );
}

/** Decoration for a figure that stands beside it. `mark` draws a line to measure against. */
export function Bar({ fraction, mark }: { fraction: number; mark?: number }): ReactNode {
  const share = (value: number): string => `${Math.max(0, Math.min(1, value)) * 100}%`;
  return (
    <span className="bar" aria-hidden>
      <span style={{ width: share(fraction) }} />
      {mark !== undefined && <i style={{ left: share(mark) }} />}
    </span>
  );
}

interface Share {
  name: string;
  fraction: number;
  text: string;
}

export function BarList({ label, items }: { label: string; items: Share[] }): ReactNode {
  return (
    <ul className="bar-list" aria-label={label}>
      {items.map(({ name, fraction, text }) => (
        <li key={name}>
          <span className="clip" title={name}>
            {name}
          </span>
          <Bar fraction={fraction} />
          <span className="number muted">{text}</span>
        </li>
      ))}
    </ul>
  );
}
