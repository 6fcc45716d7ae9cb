import type { Candidate } from "@modelbuilder/contracts";
import { useQueries } from "@tanstack/react-query";
import { lazy, type ReactNode, Suspense } from "react";
import { explanationQuery } from "../api/queries.ts";
import { Card } from "../ui/layout.tsx";
import { Loading, Refusal } from "../ui/states.tsx";

// The chart library is as large as the rest of the page, and only results need it.
const RocChart = lazy(() => import("./roc-chart.tsx"));

export interface RocSource {
  name: string;
  modelRef: string;
  candidate: Candidate;
  isChosen: boolean;
}

export function RocCard({ sources, hint }: { sources: RocSource[]; hint: string }): ReactNode {
  const explanations = useQueries({
    queries: sources.map(({ modelRef, candidate }) => explanationQuery(modelRef, candidate.id)),
  });
  const curves = sources.flatMap(({ name, candidate, isChosen }, index) => {
    const points = explanations[index]?.data?.roc_curve;
    return points ? [{ name, points, isChosen, auc: candidate.metrics?.auc }] : [];
  });
  const isLoading = curves.length === 0 && explanations.some(({ isPending }) => isPending);
  return (
    <Card title="ROC curves" hint={hint}>
      <Refusal error={explanations.find(({ error }) => error)?.error ?? null} />
      <Suspense fallback={<Loading />}>{isLoading ? <Loading /> : <RocChart curves={curves} />}</Suspense>
    </Card>
  );
}
