import {
  METRIC_NAMES,
  type MetricName,
  type Project,
  type Task,
  taskOfMetric,
} from "@modelbuilder/contracts";
import { type ReactNode, useState } from "react";
import { client } from "../api/client.ts";
import { useCan, useProjects } from "../api/queries.ts";
import { METRIC_LABELS } from "../format.ts";
import { useAddress } from "../ui/address.ts";
import type { Choice } from "../ui/choices.ts";
import { Dialog, DialogButton } from "../ui/dialog.tsx";
import { SelectField, TextArea, TextField } from "../ui/fields.tsx";
import { PageHeader } from "../ui/layout.tsx";
import { Loaded } from "../ui/states.tsx";
import { Leaderboard } from "./leaderboard.tsx";

function DescribeDialog({ project, onClose }: { project: Project; onClose: () => void }): ReactNode {
  const [description, setDescription] = useState(project.description ?? "");
  const [author, setAuthor] = useState(project.author ?? "");
  const save = (): Promise<Project> => client.saveProject(project.name, { description, author });
  return (
    <Dialog title={project.name} action="Save" onSubmit={save} onClose={onClose}>
      <TextArea label="Description" rows={3} value={description} onChange={setDescription} />
      <TextField label="Author" value={author} onChange={setAuthor} />
    </Dialog>
  );
}

export function ProjectsPage(): ReactNode {
  const projects = useProjects();
  const canWrite = useCan("write");
  const [read, change] = useAddress();
  const project = projects.data?.find(({ name }) => name === read("project"));
  const given = (name: string): string | undefined => read(name) || undefined;
  const filter = {
    project: given("project"),
    experiment: given("experiment"),
    model: given("model")?.trim() || undefined,
    tag: given("tag"),
    task: given("task") as Task | undefined,
    metric: given("metric") as MetricName | undefined,
  };
  const metrics = METRIC_NAMES.filter((name) => !filter.task || taskOfMetric(name) === filter.task);
  const describe = project && canWrite && (
    <DialogButton label="Describe">
      {(onClose) => <DescribeDialog project={project} onClose={onClose} />}
    </DialogButton>
  );
  const about = [project?.description, project?.author].filter(Boolean).join(" · ");
  return (
    <>
      <PageHeader title={project?.name ?? "Projects"} actions={describe}>
        {about || "Candidates across builds. A project comes into being when a build names it."}
      </PageHeader>
      <Loaded query={projects}>
        {(items) => (
          <>
            <div className="fields narrow">
              <SelectField
                label="Project"
                value={read("project")}
                choices={[["", "All builds"], ...items.map(({ name }) => name)]}
                onChange={(name) => change({ project: name, experiment: "" })}
              />
              <SelectField
                label="Experiment"
                disabled={!project?.experiments.length}
                value={read("experiment")}
                choices={[["", "All"], ...(project?.experiments ?? [])]}
                onChange={(experiment) => change({ experiment })}
              />
              <TextField
                label="Model"
                type="search"
                placeholder="Any"
                value={read("model")}
                onChange={(model) => change({ model })}
              />
              <TextField
                label="Tag"
                type="search"
                placeholder="Any"
                value={read("tag")}
                onChange={(tag) => change({ tag })}
              />
              <SelectField
                label="Task"
                value={read("task")}
                choices={[
                  ["", "Default"],
                  ["classification", "Classification"],
                  ["regression", "Regression"],
                ]}
                onChange={(task) => change({ task, metric: "" })}
              />
              <SelectField
                label="Rank by"
                value={read("metric")}
                choices={[["", "Default"], ...metrics.map((name): Choice => [name, METRIC_LABELS[name]])]}
                onChange={(metric) => change({ metric })}
              />
            </div>
            <Leaderboard filter={filter} />
          </>
        )}
      </Loaded>
    </>
  );
}
