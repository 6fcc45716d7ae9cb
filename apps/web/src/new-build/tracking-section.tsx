import type { ReactNode } from "react";
import { useProjects } from "../api/queries.ts";
import { Checkbox, NAME_RULE, TextField } from "../ui/fields.tsx";
import { Card } from "../ui/layout.tsx";
import { changeBase, type DraftProps } from "./draft.ts";

export function TrackingSection(props: DraftProps): ReactNode {
  const { base, tags } = props.draft;
  const projects = useProjects().data ?? [];
  return (
    <Card title="Tracking" hint="All optional. A name that is in use gets a new version.">
      <div className="fields">
        <TextField
          label="Model name"
          placeholder={base.training_filename}
          value={base.name ?? ""}
          onChange={(name) => changeBase(props, { name })}
          {...NAME_RULE}
        />
        <TextField
          label="Tags"
          placeholder="Separated by commas"
          value={tags}
          onChange={(text) => props.onChange({ tags: text })}
        />
        <TextField
          label="Project"
          suggestions={projects.map(({ name }) => name)}
          value={base.project ?? ""}
          onChange={(project) => changeBase(props, { project })}
        />
        <TextField
          label="Experiment"
          suggestions={projects.find(({ name }) => name === base.project)?.experiments}
          value={base.experiment ?? ""}
          onChange={(experiment) => changeBase(props, { experiment })}
        />
      </div>
      <TextField label="Note" value={base.note ?? ""} onChange={(note) => changeBase(props, { note })} />
      <Checkbox
        checked={base.keep_version === false}
        onChange={(checked) => changeBase(props, { keep_version: !checked })}
      >
        Delete the version before this one, unless an alias points to it
      </Checkbox>
    </Card>
  );
}
