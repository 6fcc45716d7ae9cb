import type { Dataset, Detected, ImportOptions, ImportRequest } from "@modelbuilder/contracts";
import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { jobQuery, useCan } from "../api/queries.ts";
import { DialogButton } from "../ui/dialog.tsx";
import { Card, Facts } from "../ui/layout.tsx";
import { editsOf } from "./column-edits.ts";
import { ImportDialog } from "./import-dialog.tsx";
import { describeReading, OPTION_LABELS } from "./import-options.tsx";
import { sourceOf } from "./imports.ts";

interface Props {
  dataset: Dataset;
  detected: Detected;
}

interface CorrectionProps extends Props {
  /** A correction adds to the earlier ones, which the import's job remembers for as long as it is kept. */
  request: Partial<ImportRequest> | undefined;
  onClose: () => void;
}

function caveatOf(request: CorrectionProps["request"], hasSource: boolean): string | undefined {
  if (!request)
    return "The earlier import's options are not known any more. What you leave is detected afresh.";
  if (request.url && !hasSource) {
    return "The service shows a URL without its password and its query. If it had either, put it back.";
  }
  return undefined;
}

function Correction({ dataset, detected, request, onClose }: CorrectionProps): ReactNode {
  const { name: _name, url, ...options } = request ?? {};
  const source = sourceOf(dataset.job_id);
  const edits = editsOf(dataset.columns, options);
  return (
    <ImportDialog
      plan={{ name: dataset.name, source: source ?? url, options, edits, mayReplace: true }}
      detected={detected}
      caveat={caveatOf(request, source !== undefined)}
      onClose={onClose}
    />
  );
}

export function Reading({ dataset, detected }: Props): ReactNode {
  const canWrite = useCan("write");
  const job = useQuery({ ...jobQuery(dataset.job_id), enabled: canWrite });
  const found = describeReading(detected);
  const correct = canWrite && !job.isPending && (
    <DialogButton label="Correct">
      {(onClose) => <Correction {...{ dataset, detected, onClose }} request={job.data?.request} />}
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
