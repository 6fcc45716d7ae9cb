import type { Job, Row } from "@modelbuilder/contracts";
import { keepPreviousData, useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { client } from "../api/client.ts";
import { cellText, percent } from "../format.ts";
import { Card } from "../ui/layout.tsx";
import { Pager, usePaging } from "../ui/pager.tsx";
import { Downloads, Rows, valueColumn } from "../ui/rows.tsx";
import { Loaded } from "../ui/states.tsx";
import type { TableColumn } from "../ui/table.tsx";

function columnsOf(rows: Row[], classes: unknown[]): TableColumn<Row>[] {
  const inputs = Object.keys(rows[0] ?? {}).filter((name) => name !== "prediction" && name !== "probability");
  const confidence: TableColumn<Row> = {
    title: "Probability",
    className: "number",
    cell: ({ prediction, probability }) => {
      const value = (probability as number[] | null)?.[classes.indexOf(prediction)];
      return value === undefined ? null : percent(value);
    },
  };
  return [
    {
      title: "Prediction",
      cell: ({ prediction }) => <span className="tag strong">{cellText(prediction)}</span>,
    },
    ...(rows.some(({ probability }) => probability) ? [confidence] : []),
    ...inputs.map((name) =>
      valueColumn(
        name,
        rows.some((row) => typeof row[name] === "number"),
      ),
    ),
  ];
}

export function Predictions({
  job,
  candidate,
  hint,
}: {
  job: Job;
  candidate: string;
  hint: string;
}): ReactNode {
  const paging = usePaging(10);
  const query = { candidate, offset: paging.offset, limit: paging.limit };
  const rows = useQuery({
    queryKey: ["predictions", job.id, query],
    queryFn: () => client.jobs.predictions(job.id, query),
    placeholderData: keepPreviousData,
  });
  const downloads = (
    <Downloads file={(format) => client.jobs.downloadPredictions(job.id, format, { candidate })} />
  );
  return (
    <Card title="Predictions" hint={hint} actions={rows.data && downloads}>
      <Loaded query={rows}>
        {({ items, total }) => (
          <>
            <Rows
              label="Predictions"
              rows={items}
              offset={paging.offset}
              columns={columnsOf(items, job.classes ?? [])}
            />
            <Pager paging={paging} total={total} />
          </>
        )}
      </Loaded>
    </Card>
  );
}
