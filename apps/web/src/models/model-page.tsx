import type { Model } from "@modelbuilder/contracts";
import type { ReactNode } from "react";
import { Link, useNavigate, useParams } from "react-router";
import { client } from "../api/client.ts";
import { useCan, useClassifierName, useModel } from "../api/queries.ts";
import { cellText, evaluationText, METRIC_LABELS, plural, score, versionRef } from "../format.ts";
import { addressWith, useAddress } from "../ui/address.ts";
import { DialogButton } from "../ui/dialog.tsx";
import { type Choice, SelectField } from "../ui/fields.tsx";
import { Card, Facts, PageHeader } from "../ui/layout.tsx";
import { Loaded, Warnings } from "../ui/states.tsx";
import { Ago } from "../ui/time.tsx";
import { Aliases } from "./aliases.tsx";
import { BatchDialog, DeleteDialog } from "./dialogs.tsx";
import { Notes } from "./notes.tsx";
import { TryPrediction } from "./try-prediction.tsx";

const PARENT = { to: "/models", title: "Models" };

interface Props {
  model: Model;
  candidate: string;
}

function Selection({ model, candidate }: Props): ReactNode {
  const navigate = useNavigate();
  const [, change] = useAddress();
  const nameOf = useClassifierName();
  const aliases = Object.entries(model.aliases);
  const versions = model.versions
    .toSorted((a, b) => b - a)
    .map((version): Choice => {
      const names = aliases.flatMap(([alias, target]) => (target.version === version ? alias : []));
      return [String(version), [`v${version}`, ...names].join(" · ")];
    });
  const candidates = model.candidates
    .filter(({ status }) => status === "succeeded")
    .map(({ id, classifier, metrics }): Choice => {
      const result = metrics ? ` · ${METRIC_LABELS[model.metric]} ${score(metrics[model.metric])}` : "";
      return [id, `${nameOf(classifier)} (${id})${result}`];
    });
  return (
    <div className="card">
      <div className="fields">
        <SelectField
          label="Version"
          value={String(model.version)}
          choices={versions}
          onChange={(version) => navigate(`/models/${model.name}@${version}`)}
        />
        <SelectField
          label="Candidate"
          value={candidate}
          choices={candidates}
          onChange={(id) => change({ candidate: id })}
        />
      </div>
    </div>
  );
}

function Origin({ model, candidate }: Props): ReactNode {
  const { training } = model.data;
  const exportLink = (format: "spark" | "json", text: string): ReactNode => (
    <a className="button" download href={client.models.export(versionRef(model), format, { candidate }).url}>
      {text}
    </a>
  );
  return (
    <Card
      title="About this version"
      actions={
        <>
          {exportLink("spark", "Export for Spark")}
          {exportLink("json", "Export as JSON")}
        </>
      }
    >
      <Facts
        items={[
          ["Trained on", `${training.name}, ${plural(training.rows, "row")}`],
          ["Scored on", evaluationText(model.evaluation)],
          ["Classes", model.classes.map(cellText).join(", ")],
          ["Preprocessing", model.mode],
          ["Seed", model.seed],
          [
            "Project",
            model.project && (
              <Link key="project" to={addressWith("/projects", { project: model.project })}>
                {model.project}
              </Link>
            ),
          ],
          ["Experiment", model.experiment],
          ["Tags", model.tags.join(", ")],
          ...Object.entries(model.libraries),
        ]}
      />
    </Card>
  );
}

function ModelView({ model, alias }: { model: Model; alias: string | undefined }): ReactNode {
  const canWrite = useCan("write");
  const [read] = useAddress();
  const aliased = Object.entries(model.aliases).find(([name]) => name === alias)?.[1].candidate;
  const props = { model, candidate: read("candidate") || aliased || model.best };
  const actions = (
    <>
      {canWrite && (
        <DialogButton label="Delete">
          {(onClose) => <DeleteDialog model={model} onClose={onClose} />}
        </DialogButton>
      )}
      <Link className="button" to={addressWith(`/builds/${model.job_id}`, { candidate: props.candidate })}>
        Results
      </Link>
      {canWrite && (
        <DialogButton className="primary" label="Predict a table">
          {(onClose) => <BatchDialog {...props} onClose={onClose} />}
        </DialogButton>
      )}
    </>
  );
  return (
    <>
      <PageHeader
        title={model.name}
        parent={PARENT}
        badge={<span className="tag">v{model.version}</span>}
        actions={actions}
      >
        Predicts <strong>{model.label}</strong> · built <Ago time={model.created_at} />
      </PageHeader>
      <Warnings warnings={model.warnings} />
      <div className="with-aside">
        <div className="stack">
          <Selection {...props} />
          <TryPrediction {...props} />
          <Origin {...props} />
        </div>
        <aside className="stack">
          <Aliases {...props} />
          <Notes model={model} />
        </aside>
      </div>
    </>
  );
}

export function ModelPage(): ReactNode {
  const { ref = "" } = useParams();
  const query = useModel(ref);
  return (
    <>
      {!query.data && <PageHeader title={ref} parent={PARENT} />}
      <Loaded query={query}>{(model) => <ModelView model={model} alias={ref.split("@")[1]} />}</Loaded>
    </>
  );
}
