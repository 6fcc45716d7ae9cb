import type { Dataset } from "@modelbuilder/contracts";
import type { ReactNode } from "react";
import { SelectField, TextField } from "../ui/fields.tsx";
import { changeBase, type DraftProps } from "./draft.ts";

const ROLES = [
  ["group_by", "Keep together by", "Such as a patient, whose rows are never split."],
  ["time_column", "Time column", "Learns from earlier rows and scores later ones."],
  ["weight_column", "Weight column", "How much each row counts."],
] as const;

export function SplitFields({ table, ...props }: DraftProps & { table: Dataset | undefined }): ReactNode {
  const { base, usesScript } = props.draft;
  const names = table?.columns.map(({ name }) => name).filter((name) => name !== base.label) ?? [];
  return (
    <div className="fields narrow">
      {ROLES.map(([role, label, hint]) => {
        const field = {
          label,
          hint,
          value: base[role] ?? "",
          onChange: (name: string) => changeBase(props, { [role]: name }),
        };
        // A script may make columns of its own.
        return usesScript ? (
          <TextField key={role} placeholder="None" suggestions={names} {...field} />
        ) : (
          <SelectField key={role} choices={[["", "None"], ...names]} {...field} />
        );
      })}
    </div>
  );
}
