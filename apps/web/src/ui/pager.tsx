import { ChevronLeft, ChevronRight } from "lucide-react";
import { type ReactNode, useState } from "react";
import { count } from "../format.ts";

export interface Paging {
  offset: number;
  limit: number;
  setOffset: (offset: number) => void;
}

/** Goes back to the first page when `subject`, what is being paged, changes. */
export function usePaging(limit: number, subject = ""): Paging {
  const [place, setPlace] = useState({ subject, offset: 0 });
  return {
    offset: place.subject === subject ? place.offset : 0,
    limit,
    setOffset: (offset) => setPlace({ subject, offset }),
  };
}

export function pageOf<T>(items: T[], { offset, limit }: Paging): T[] {
  return items.slice(offset, offset + limit);
}

export function Pager({ paging, total }: { paging: Paging; total: number }): ReactNode {
  const { offset, limit, setOffset } = paging;
  if (total <= limit && offset === 0) return null;
  return (
    <footer className="pager">
      <span className="hint" aria-live="polite">
        {count(Math.min(offset + 1, total))}–{count(Math.min(offset + limit, total))} of {count(total)}
      </span>
      <button
        type="button"
        className="button icon"
        aria-label="Previous page"
        disabled={offset === 0}
        onClick={() => setOffset(Math.max(0, offset - limit))}
      >
        <ChevronLeft />
      </button>
      <button
        type="button"
        className="button icon"
        aria-label="Next page"
        disabled={offset + limit >= total}
        onClick={() => setOffset(offset + limit)}
      >
        <ChevronRight />
      </button>
    </footer>
  );
}
