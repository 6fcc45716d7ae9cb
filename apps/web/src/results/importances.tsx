import type { Explanation } from "@modelbuilder/contracts";
import type { ReactNode } from "react";
import { BarList } from "../ui/marks.tsx";
import { Pager } from "../ui/pager.tsx";
import { usePageOf } from "../ui/paging.ts";

export function Importances({ explanation }: { explanation: Explanation }): ReactNode {
  const ordered = explanation.importances.toSorted((a, b) => b.importance - a.importance);
  const [page, turn] = usePageOf(ordered, 10);
  if (ordered.length === 0) return <p className="muted">This classifier gives no importances.</p>;
  const greatest = ordered[0]?.importance || 1;
  return (
    <>
      <BarList
        label="Importance of each column"
        items={page.items.map(({ feature, importance }) => ({
          name: feature,
          fraction: importance / greatest,
          text: importance.toFixed(3),
        }))}
      />
      <Pager page={page} onTurn={turn} />
    </>
  );
}
