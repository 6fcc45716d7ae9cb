import type { Dataset, Detected, ImportOptions } from "@modelbuilder/contracts";
import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { jobQuery, useCan } from "../api/queries.ts";
import { DialogButton } from "../ui/dialog.tsx";
import { Card, Facts } from "../ui/layout.tsx";
import { ImportDialog } from "./import-dialog.tsx";
import { describeReading, OPTION_LABELS } from "./import-options.tsx";
import { planOf } from "./imports.ts";

export function Reading({ dataset, detected }: { dataset: Dataset; detected: Detected }): ReactNode {
  const canWrite = useCan("write");
  // A correction adds to the earlier ones, which the import's job remembers for as long as it is kept.
  const job = useQuery({ ...jobQuery(dataset.job_id), enabled: canWrite });
  const {
    name: _name,
    url,
    ...options
  } = (job.data?.request ?? {}) as ImportOptions & { name?: string; url?: string };
  const plan = planOf(dataset.job_id) ?? { name: dataset.name, source: url, options };
  const found = describeReading(detected);
  const correct = canWrite && !job.isPending && (
    <DialogButton label="Correct">
      {(onClose) => <ImportDialog plan={plan} dataset={dataset} onClose={onClose} />}
    </DialogButton>
  );
  return (
    <Card title="How the file was read" actions={correct}>
      <Facts
        items={[
          ["Format", `${detected.format}${detected.gzip ? ", gzipped" : ""}`],
          ...Object.entries(OPTION_LABELS).map(([option, label]): [string, ReactNode] => [
            label,
            found[option as keyof ImportOptions],
          ]),
        ]}
      />
    </Card>
  );
}
