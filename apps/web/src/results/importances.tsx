import type { Explanation } from "@modelbuilder/contracts";
import type { ReactNode } from "react";
import { BarList } from "../ui/marks.tsx";
import { Pager, pageOf, usePaging } from "../ui/pager.tsx";

export function Importances({ explanation }: { explanation: Explanation }): ReactNode {
  const paging = usePaging(10);
  const ordered = explanation.importances.toSorted((a, b) => b.importance - a.importance);
  if (ordered.length === 0) return <p className="muted">This classifier gives no importances.</p>;
  const greatest = ordered[0]?.importance || 1;
  return (
    <>
      <BarList
        label="Importance of each column"
        items={pageOf(ordered, paging).map(({ feature, importance }) => ({
          name: feature,
          fraction: importance / greatest,
          text: importance.toFixed(3),
        }))}
      />
      <Pager paging={paging} total={ordered.length} />
    </>
  );
}
