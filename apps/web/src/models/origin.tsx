import type { Model } from "@modelbuilder/contracts";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { cellText, evaluationText, plural, versionRef } from "../format.ts";
import { addressWith } from "../ui/address.ts";
import { Card, Facts } from "../ui/layout.tsx";
import { Exports } from "./exports.tsx";

export function Origin({ model, candidate }: { model: Model; candidate: string }): ReactNode {
  const { training } = model.data;
  const ref = versionRef(model);
  return (
    <Card title="About this version">
      <Facts
        items={[
          ["Trained on", `${training.name}, ${plural(training.rows, "row")}`],
          ["Scored on", evaluationText(model.evaluation)],
          ["Task", model.task],
          ["Classes", model.classes.map(cellText).join(", ")],
          ["Positive class", cellText(model.positive_class)],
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
      <Exports key={`${ref} ${candidate}`} modelRef={ref} candidate={candidate} />
    </Card>
  );
}
