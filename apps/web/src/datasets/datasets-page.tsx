import { useQuery } from "@tanstack/react-query";
import { Link2, Table2 } from "lucide-react";
import type { ReactNode } from "react";
import { datasetsQuery, useCan } from "../api/queries.ts";
import { DialogButton } from "../ui/dialog.tsx";
import { PageHeader } from "../ui/layout.tsx";
import { Empty, Loaded } from "../ui/states.tsx";
import { DatasetList } from "./dataset-list.tsx";
import { DropZone } from "./drop-zone.tsx";
import { ImportList } from "./import-list.tsx";
import { UrlDialog } from "./url-dialog.tsx";

function FirstSteps(): ReactNode {
  return (
    <ol className="first-steps">
      <li>
        <strong>Add a table</strong>
        One row for each example, as you saved it. Separators, encodings and types are worked out for you.
      </li>
      <li>
        <strong>Choose the column to predict</strong>
        Several classifiers train on the other columns at once. No code is needed.
      </li>
      <li>
        <strong>Use the best one</strong>
        See the ranking, learn whether it can be trusted, and predict new rows.
      </li>
    </ol>
  );
}

export function DatasetsPage(): ReactNode {
  const datasets = useQuery(datasetsQuery);
  const canWrite = useCan("write");
  const byUrl = (
    <DialogButton
      label={
        <>
          <Link2 /> Import from a URL
        </>
      }
    >
      {(onClose) => <UrlDialog onClose={onClose} />}
    </DialogButton>
  );
  return (
    <>
      <PageHeader title="Datasets" actions={canWrite && byUrl}>
        The tables that you train on and predict.
      </PageHeader>
      {canWrite && <DropZone isLarge={datasets.data?.length === 0} />}
      <ImportList />
      <Loaded query={datasets}>
        {(items) => {
          if (items.length > 0) return <DatasetList datasets={items} />;
          if (canWrite) return <FirstSteps />;
          return (
            <Empty icon={Table2} title="No datasets yet">
              Adding one takes a key with the role write.
            </Empty>
          );
        }}
      </Loaded>
    </>
  );
}
