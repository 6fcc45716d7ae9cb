import type {
  Leaderboard as Board,
  LeaderboardFilter,
  LeaderboardRow,
  MetricName,
} from "@modelbuilder/contracts";
import { Trophy } from "lucide-react";
import { type ReactNode, useState } from "react";
import { Link, useNavigate } from "react-router";
import { client } from "../api/client.ts";
import type { Placed } from "../api/pages.ts";
import { cellText, METRIC_LABELS, score } from "../format.ts";
import { StartBuild } from "../jobs/start-build.tsx";
import { CandidateName, otherMetrics, Score } from "../results/scores.tsx";
import { addressWith } from "../ui/address.ts";
import { Card } from "../ui/layout.tsx";
import { Pager } from "../ui/pager.tsx";
import { usePagedQuery } from "../ui/paging.ts";
import { Empty, Loaded } from "../ui/states.tsx";
import { Table } from "../ui/table.tsx";
import { WarningCount, Warnings } from "../ui/warnings.tsx";

const OF_POSITIVE_CLASS: MetricName[] = ["precision", "recall", "pr_auc", "f1_positive"];

function keyOf({ model, version, candidate }: LeaderboardRow): string {
  return `${model}@${version}:${candidate}`;
}

interface RowsProps {
  board: Placed<Board>;
  picked: string[];
  onPick: (picked: string[]) => void;
}

function BoardTable({ board: { items, metric, offset }, picked, onPick }: RowsProps): ReactNode {
  const others = otherMetrics(metric, ["auc", "accuracy", "f1", "rmse", "mae", "r2"], items);
  const pick = (row: LeaderboardRow, index: number): ReactNode => {
    const key = keyOf(row);
    return (
      <label className="checkbox muted">
        <input
          type="checkbox"
          aria-label={`Compare ${row.model} v${row.version} ${row.candidate}`}
          checked={picked.includes(key)}
          onChange={({ target }) =>
            onPick(target.checked ? [...picked, key].slice(-2) : picked.filter((other) => other !== key))
          }
        />
        {offset + index + 1}
      </label>
    );
  };
  return (
    <Table
      label="Leaderboard"
      items={items}
      keyOf={keyOf}
      rowClass={(row) => (picked.includes(keyOf(row)) ? "chosen" : undefined)}
      columns={[
        { title: "#", className: "tight", cell: pick },
        {
          title: "Build",
          cell: (row) => (
            <span className="inline">
              <Link className="name" to={addressWith(`/builds/${row.job_id}`, { candidate: row.candidate })}>
                {row.model} v{row.version}
              </Link>
              <WarningCount codes={row.warning_codes} />
            </span>
          ),
        },
        {
          title: METRIC_LABELS[metric],
          className: "digits strong",
          cell: (row) => <Score of={row} metric={metric} />,
        },
        OF_POSITIVE_CLASS.includes(metric) && {
          title: "Positive class",
          cell: (row) => cellText(row.positive_class),
        },
        { title: "Classifier", cell: (row) => <CandidateName {...row} id={row.candidate} /> },
        ...others.map((name) => ({
          title: METRIC_LABELS[name],
          className: "number minor",
          cell: ({ metrics }: LeaderboardRow) => score(metrics?.[name]),
        })),
        items.some(({ experiment }) => experiment) && {
          title: "Experiment",
          className: "minor muted",
          cell: ({ experiment }) => <span className="clip">{experiment}</span>,
        },
      ]}
    />
  );
}

export function Leaderboard({ filter }: { filter: LeaderboardFilter }): ReactNode {
  const [picked, setPicked] = useState<string[]>([]);
  const navigate = useNavigate();
  const [board, turn] = usePagedQuery({
    key: ["leaderboard", filter],
    limit: 20,
    read: (page) => client.leaderboard({ ...filter, ...page }),
  });
  const [a, b] = picked;
  const compare = (
    <button
      type="button"
      className="button primary"
      disabled={!b}
      onClick={() => a && b && navigate(addressWith("/projects/compare", { a, b }))}
    >
      Compare
    </button>
  );
  return (
    <Loaded query={board}>
      {(data) =>
        data.total === 0 ? (
          <Empty icon={Trophy} title="Nothing to rank here yet" action={<StartBuild />}>
            The candidates of every build that succeeds stand here, best first.
          </Empty>
        ) : (
          <>
            <Warnings warnings={data.warnings} />
            <Card title="Leaderboard" hint="Tick two rows to see them side by side." actions={compare}>
              <BoardTable board={data} picked={picked} onPick={setPicked} />
              <Pager page={data} onTurn={turn} />
            </Card>
          </>
        )
      }
    </Loaded>
  );
}
