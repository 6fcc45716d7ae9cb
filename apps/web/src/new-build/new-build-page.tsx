import type { BuildRequestInput, Dataset } from "@modelbuilder/contracts";
import { useMutation, useQuery } from "@tanstack/react-query";
import { KeyRound, Table2 } from "lucide-react";
import { type ReactNode, useId, useState } from "react";
import { Link, useNavigate } from "react-router";
import { client } from "../api/client.ts";
import { datasetsQuery, jobQuery, useCan } from "../api/queries.ts";
import { plural } from "../format.ts";
import { useAddress } from "../ui/address.ts";
import { Curl } from "../ui/curl.tsx";
import { Card, PageHeader } from "../ui/layout.tsx";
import { Empty, Loaded, Refusal } from "../ui/states.tsx";
import { ClassifierSection } from "./classifier-section.tsx";
import { DataSection } from "./data-section.tsx";
import { type Draft, draftOf, requestOf } from "./draft.ts";
import { EvaluationSection, TrackingSection } from "./option-sections.tsx";
import { candidateCount } from "./tuning.ts";

function BuildForm({ start, datasets }: { start: BuildRequestInput; datasets: Dataset[] }): ReactNode {
  const [draft, setDraft] = useState(() => draftOf(start));
  const props = { draft, onChange: (changes: Partial<Draft>) => setDraft({ ...draft, ...changes }) };
  const request = requestOf(draft);
  const candidates = candidateCount(draft.classifiers);
  const isAllowed = useCan(draft.usesScript ? "admin" : "write");
  const formId = useId();
  const navigate = useNavigate();
  const build = useMutation({
    mutationFn: () => client.models.build(request),
    onSuccess: ({ id }) => navigate(`/builds/${id}`),
  });
  return (
    <div className="with-aside">
      <form
        id={formId}
        className="stack"
        onSubmit={(event) => {
          event.preventDefault();
          build.mutate();
        }}
      >
        <DataSection datasets={datasets} {...props} />
        <ClassifierSection {...props} />
        <EvaluationSection datasets={datasets} {...props} />
        <TrackingSection {...props} />
      </form>
      <aside className="sticky">
        <Card
          title="Request"
          hint={
            candidates > 0 ? `${plural(candidates, "candidate")} will be trained.` : "Choose a classifier."
          }
        >
          <Refusal error={build.error} />
          <button
            type="submit"
            form={formId}
            className="button primary large"
            disabled={build.isPending || candidates === 0 || !isAllowed}
          >
            Start build
          </button>
          <h3>The same with curl</h3>
          <Curl path="/models" body={request} />
        </Card>
      </aside>
    </div>
  );
}

function Prefilled({ datasets }: { datasets: Dataset[] }): ReactNode {
  const [read] = useAddress();
  const [from, training] = [read("from"), read("training")];
  const earlier = useQuery({ ...jobQuery(from), enabled: from !== "" });
  if (!from) return <BuildForm key={training} start={{ training_filename: training }} datasets={datasets} />;
  return (
    <Loaded query={earlier}>
      {({ request }) => (
        <BuildForm
          key={from}
          start={{ training_filename: "", ...request, note: undefined }}
          datasets={datasets}
        />
      )}
    </Loaded>
  );
}

export function NewBuildPage(): ReactNode {
  const datasets = useQuery(datasetsQuery);
  const canWrite = useCan("write");
  const addTable = (
    <Link className="button primary" to="/datasets">
      Add a table
    </Link>
  );
  return (
    <>
      <PageHeader title="New build">Train several classifiers on one table and find the best.</PageHeader>
      {canWrite ? (
        <Loaded query={datasets}>
          {(items) =>
            items.length > 0 ? (
              <Prefilled datasets={items} />
            ) : (
              <Empty icon={Table2} title="A build needs a table to learn from" action={addTable} />
            )
          }
        </Loaded>
      ) : (
        <Empty icon={KeyRound} title="Your key cannot start a build">
          That takes a key with the role write.
        </Empty>
      )}
    </>
  );
}
