import type { Dataset } from "@modelbuilder/contracts";
import { useQuery } from "@tanstack/react-query";
import { Link2, Table2 } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { datasetsQuery, useCan } from "../api/queries.ts";
import { bytes, count } from "../format.ts";
import { addressWith, useAddress } from "../ui/address.ts";
import { DialogButton } from "../ui/dialog.tsx";
import { Segments } from "../ui/fields.tsx";
import { PageHeader } from "../ui/layout.tsx";
import { WarningCount } from "../ui/marks.tsx";
import { Pager, pageOf, usePaging } from "../ui/pager.tsx";
import { Empty, Loaded } from "../ui/states.tsx";
import { Table } from "../ui/table.tsx";
import { Ago } from "../ui/time.tsx";
import { DropZone } from "./drop-zone.tsx";
import { UrlDialog } from "./import-dialog.tsx";
import { ImportList } from "./import-list.tsx";
import { isPublishedPrediction } from "./names.ts";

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

function DatasetList({ datasets }: { datasets: Dataset[] }): ReactNode {
  const canWrite = useCan("write");
  const [read, change] = useAddress();
  const [show, search] = [read("show"), read("search")];
  const paging = usePaging(25, `${show} ${search}`);
  const found = datasets
    .filter((dataset) => isPublishedPrediction(dataset) === (show === "predictions"))
    .filter(({ name }) => name.toLowerCase().includes(search.toLowerCase()))
    .toSorted((a, b) => b.created_at.localeCompare(a.created_at));
  return (
    <div className="card">
      <header>
        <Segments
          label="Show"
          value={show}
          choices={[
            ["", "Tables"],
            ["predictions", "Predictions"],
          ]}
          onChange={(value) => change({ show: value })}
        />
        <input
          type="search"
          aria-label="Find a dataset"
          placeholder="Find by name"
          value={search}
          onChange={({ target }) => change({ search: target.value })}
        />
      </header>
      {found.length === 0 ? (
        <Empty title={search ? "No name matches" : `No ${show || "tables"} yet`} />
      ) : (
        <Table
          label="Datasets"
          items={pageOf(found, paging)}
          keyOf={({ name }) => name}
          columns={[
            {
              title: "Name",
              cell: ({ name, warnings }) => (
                <span className="inline">
                  <Link className="name" to={`/datasets/${name}`}>
                    {name}
                  </Link>
                  <WarningCount codes={warnings.map(({ code }) => code)} />
                </span>
              ),
            },
            { title: "Rows", className: "number", cell: ({ rows }) => count(rows) },
            { title: "Columns", className: "number", cell: ({ columns }) => count(columns.length) },
            { title: "Size", className: "number minor", cell: (dataset) => bytes(dataset.bytes) },
            {
              title: "Added",
              className: "number minor muted",
              cell: (item) => <Ago time={item.created_at} />,
            },
            canWrite && {
              title: "Use",
              className: "number minor",
              cell: ({ name }) => (
                <Link to={addressWith("/new", { training: name })} aria-label={`Build on ${name}`}>
                  Build
                </Link>
              ),
            },
          ]}
        />
      )}
      <Pager paging={paging} total={found.length} />
    </div>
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
