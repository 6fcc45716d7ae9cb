import { lazy, type ReactNode, Suspense } from "react";
import { Loading } from "../ui/states.tsx";
import type { PlotProps } from "./plot-chart.tsx";

// The chart library is as large as the rest of the page, and only results need it.
const PlotChart = lazy(() => import("./plot-chart.tsx"));

export function Plot(props: PlotProps): ReactNode {
  return (
    <Suspense fallback={<Loading />}>
      <PlotChart {...props} />
    </Suspense>
  );
}
