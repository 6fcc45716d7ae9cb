import type { Job, Row } from "@modelbuilder/contracts";
import type { ReactNode } from "react";
import { client } from "../api/client.ts";
import { cellText, percent } from "../format.ts";
import { Card } from "../ui/layout.tsx";
import { usePagedQuery } from "../ui/paging.ts";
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

interface Props {
  job: Job;
  candidate: string;
  hint: string;
}

export function Predictions({ job, candidate, hint }: Props): ReactNode {
  const [rows, turn] = usePagedQuery({
    key: ["predictions", job.id, candidate],
    // Another candidate's answers are for the same rows.
    subject: job.id,
    limit: 10,
    read: (page) => client.jobs.predictions(job.id, { candidate, ...page }),
  });
  const downloads = (
    <Downloads file={(format) => client.jobs.downloadPredictions(job.id, format, { candidate })} />
  );
  return (
    <Card title="Predictions" hint={hint} actions={rows.data && downloads}>
      <Loaded query={rows}>
        {(page) => (
          <Rows
            label="Predictions"
            page={page}
            onTurn={turn}
            columns={columnsOf(page.items, job.classes ?? [])}
          />
        )}
      </Loaded>
    </Card>
  );
}
