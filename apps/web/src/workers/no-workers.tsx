import type { ReactNode } from "react";
import { useWorkers } from "../api/queries.ts";
import { Notice } from "../ui/states.tsx";

/** Says why nothing is moving, if that is why. */
export function NoWorkers(): ReactNode {
  if (useWorkers().data?.length !== 0) return null;
  return (
    <Notice tone="warn" title="No worker is running">
      <p>
        Jobs wait in the queue until there is one. Start it with <code>modelbuilder worker</code>.
      </p>
    </Notice>
  );
}
