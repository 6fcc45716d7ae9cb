import { keepPreviousData, useQuery } from "@tanstack/react-query";
import { Boxes } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { client } from "../api/client.ts";
import { StartBuild } from "../jobs/start-build.tsx";
import { BestCandidate } from "../results/scores.tsx";
import { PageHeader } from "../ui/layout.tsx";
import { WarningCount } from "../ui/marks.tsx";
import { Pager, usePaging } from "../ui/pager.tsx";
import { Empty, Loaded } from "../ui/states.tsx";
import { Table } from "../ui/table.tsx";
import { Ago } from "../ui/time.tsx";

export function ModelsPage(): ReactNode {
  const paging = usePaging(25);
  const { offset, limit } = paging;
  const models = useQuery({
    queryKey: ["models", offset, limit],
    queryFn: () => client.models.list({ offset, limit }),
    placeholderData: keepPreviousData,
  });
  return (
    <>
      <PageHeader title="Models">Each build that succeeds adds a version to a model.</PageHeader>
      <Loaded query={models}>
        {({ items, total }) =>
          total === 0 ? (
            <Empty icon={Boxes} title="No models yet" action={<StartBuild />}>
              The first build that succeeds will make one.
            </Empty>
          ) : (
            <div className="card">
              <Table
                label="Models"
                items={items}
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
                    cell: (model) => (
                      <span className="inline">
                        <BestCandidate {...model} />
                        <WarningCount codes={model.warnings.map(({ code }) => code)} />
                      </span>
                    ),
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
              <Pager paging={paging} total={total} />
            </div>
          )
        }
      </Loaded>
    </>
  );
}
