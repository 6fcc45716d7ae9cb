import type { Page } from "@modelbuilder/contracts";
import { ChevronLeft, ChevronRight } from "lucide-react";
import type { ReactNode } from "react";
import type { Placed } from "../api/pages.ts";
import { count } from "../format.ts";
import type { Turn } from "./paging.ts";

export function Pager({ page, onTurn }: { page: Placed<Page<unknown>>; onTurn: Turn }): ReactNode {
  const { offset, limit, total } = page;
  if (total <= limit) return null;
  const step = (label: string, icon: ReactNode, to: number): ReactNode => {
    const exists = to >= 0 && to < total;
    // With `disabled`, the button would drop the keyboard's focus on reaching the end.
    return (
      <button
        type="button"
        className="button icon"
        aria-label={label}
        aria-disabled={!exists}
        onClick={() => exists && onTurn(to)}
      >
        {icon}
      </button>
    );
  };
  return (
    <footer className="pager">
      <span className="hint" aria-live="polite">
        {count(offset + 1)}–{count(Math.min(offset + limit, total))} of {count(total)}
      </span>
      {step("Previous page", <ChevronLeft />, offset - limit)}
      {step("Next page", <ChevronRight />, offset + limit)}
    </footer>
  );
}
