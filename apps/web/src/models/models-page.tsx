import { Boxes } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { client } from "../api/client.ts";
import { StartBuild } from "../jobs/start-build.tsx";
import { BuildSummary } from "../results/scores.tsx";
import { PageHeader } from "../ui/layout.tsx";
import { Pager } from "../ui/pager.tsx";
import { usePagedQuery } from "../ui/paging.ts";
import { Empty, Loaded } from "../ui/states.tsx";
import { Table } from "../ui/table.tsx";
import { Ago } from "../ui/time.tsx";

export function ModelsPage(): ReactNode {
  const [models, turn] = usePagedQuery({
    key: ["models"],
    limit: 25,
    read: (page) => client.models.list(page),
  });
  return (
    <>
      <PageHeader title="Models">Each build that succeeds adds a version to a model.</PageHeader>
      <Loaded query={models}>
        {(page) =>
          page.total === 0 ? (
            <Empty icon={Boxes} title="No models yet" action={<StartBuild />}>
              The first build that succeeds will make one.
            </Empty>
          ) : (
            <div className="card">
              <Table
                label="Models"
                items={page.items}
                keyOf={({ name }) => name}
                columns={[
                  {
                    title: "Name",
                    cell: ({ name, version }) => (
                      <Link className="name" to={`/models/${name}`}>
                        {name} <span className="faint">v{version}</span>
                      </Link>
                    ),
                  },
                  {
                    title: "Predicts",
                    className: "minor",
                    cell: ({ label }) => <span className="clip">{label}</span>,
                  },
                  {
                    title: "Best of the latest version",
                    cell: (model) => <BuildSummary build={model} />,
                  },
                  {
                    title: "Aliases",
                    className: "minor",
                    cell: ({ aliases }) => (
                      <span className="row">
                        {Object.entries(aliases).map(([alias, { version }]) => (
                          <span key={alias} className="tag">
                            {alias} → v{version}
                          </span>
                        ))}
                      </span>
                    ),
                  },
                  {
                    title: "Built",
                    className: "number minor muted",
                    cell: (model) => <Ago time={model.created_at} />,
                  },
                ]}
              />
              <Pager page={page} onTurn={turn} />
            </div>
          )
        }
      </Loaded>
    </>
  );
}
