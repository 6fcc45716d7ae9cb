import type { Dataset } from "@modelbuilder/contracts";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { useCan } from "../api/queries.ts";
import { bytes, count } from "../format.ts";
import { addressWith, useAddress } from "../ui/address.ts";
import { Segments } from "../ui/fields.tsx";
import { Pager } from "../ui/pager.tsx";
import { usePageOf } from "../ui/paging.ts";
import { Empty } from "../ui/states.tsx";
import { Table } from "../ui/table.tsx";
import { Ago } from "../ui/time.tsx";
import { WarningCount } from "../ui/warnings.tsx";
import { isPublishedPrediction } from "./names.ts";

export function DatasetList({ datasets }: { datasets: Dataset[] }): ReactNode {
  const canWrite = useCan("write");
  const [read, change] = useAddress();
  const [show, search] = [read("show"), read("search")];
  const found = datasets
    .filter((dataset) => isPublishedPrediction(dataset) === (show === "predictions"))
    .filter(({ name }) => name.toLowerCase().includes(search.toLowerCase()))
    .toSorted((a, b) => b.created_at.localeCompare(a.created_at));
  const [page, turn] = usePageOf(found, 25, { subject: `${show} ${search}` });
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
          items={page.items}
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
      <Pager page={page} onTurn={turn} />
    </div>
  );
}
