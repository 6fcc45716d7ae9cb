import { ENSEMBLE } from "@modelbuilder/contracts";
import type { ReactNode } from "react";
import { useNavigate } from "react-router";
import { useClassifierName } from "../api/queries.ts";
import { METRIC_LABELS, score } from "../format.ts";
import { useAddress } from "../ui/address.ts";
import type { Choice } from "../ui/choices.ts";
import { SelectField } from "../ui/fields.tsx";
import { aliasesOf } from "./aliases.tsx";
import type { Selected } from "./selected.ts";

export function Selection({ model, candidate, children }: Selected & { children: ReactNode }): ReactNode {
  const navigate = useNavigate();
  const [, change] = useAddress();
  const nameOf = useClassifierName();
  const versions = model.versions
    .toSorted((a, b) => b - a)
    .map((version): Choice => [String(version), [`v${version}`, ...aliasesOf(model, version)].join(" · ")]);
  const candidates = model.candidates
    .filter(({ status }) => status === "succeeded")
    .map(({ id, classifier, metrics }): Choice => {
      const result = metrics ? ` · ${METRIC_LABELS[model.metric]} ${score(metrics[model.metric])}` : "";
      return [id, `${nameOf(classifier)}${id === ENSEMBLE ? "" : ` (${id})`}${result}`];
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
        {children}
      </div>
    </div>
  );
}
