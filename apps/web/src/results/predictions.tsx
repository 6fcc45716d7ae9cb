import type { Job, Row, Scalar } from "@modelbuilder/contracts";
import type { ReactNode } from "react";
import { client } from "../api/client.ts";
import { amount, cellText, percent } from "../format.ts";
import { Downloads } from "../ui/downloads.tsx";
import { Card } from "../ui/layout.tsx";
import { usePagedQuery } from "../ui/paging.ts";
import { Rows, valueColumn } from "../ui/rows.tsx";
import { Loaded } from "../ui/states.tsx";
import type { TableColumn } from "../ui/table.tsx";

const INTERVAL: TableColumn<Row> = {
  title: "90% interval",
  className: "number muted",
  cell: ({ lower, upper }) => typeof lower === "number" && `${amount(lower)} to ${amount(Number(upper))}`,
};

function columnsOf(rows: Row[], { classes, task }: Job): TableColumn<Row>[] {
  const isNumber = task === "regression";
  const added = isNumber ? ["prediction", "lower", "upper"] : ["prediction", "probability"];
  const inputs = Object.keys(rows[0] ?? {}).filter((name) => !added.includes(name));
  const confidence: TableColumn<Row> = {
    title: "Probability",
    className: "number",
    cell: ({ prediction, probability }) => {
      const value = (probability as number[] | null)?.[classes?.indexOf(prediction as Scalar) ?? -1];
      return value === undefined ? null : percent(value);
    },
  };
  return [
    {
      title: "Prediction",
      cell: ({ prediction }) => (
        <span className="tag strong">
          {isNumber && typeof prediction === "number" ? amount(prediction) : cellText(prediction)}
        </span>
      ),
    },
    ...(isNumber ? [INTERVAL] : []),
    ...(!isNumber && rows.some(({ probability }) => probability) ? [confidence] : []),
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
    <Downloads
      file={(format, options) => client.jobs.downloadPredictions(job.id, format, { candidate, ...options })}
      read={(options) => client.jobs.predictions(job.id, { candidate, ...options })}
      hasProbabilities={job.task !== "regression"}
    />
  );
  return (
    <Card title="Predictions" hint={hint} actions={rows.data && downloads}>
      <Loaded query={rows}>
        {(page) => (
          <Rows label="Predictions" page={page} onTurn={turn} columns={columnsOf(page.items, job)} />
        )}
      </Loaded>
    </Card>
  );
}
