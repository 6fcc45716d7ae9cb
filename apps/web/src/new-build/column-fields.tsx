import type { Column, Dataset } from "@modelbuilder/contracts";
import { X } from "lucide-react";
import type { KeyboardEvent, ReactNode } from "react";
import { useDataset } from "../api/queries.ts";
import { cellText, count, percent, plural } from "../format.ts";
import { SelectField } from "../ui/fields.tsx";
import { changeBase, type DraftProps } from "./draft.ts";

function describeLabel(column: Column | undefined, rows: number): string {
  if (!column) return "The label: a column of classes, such as yes and no.";
  if (!column.top || column.distinct > 4) return `${count(column.distinct)} distinct values`;
  return column.top.map((entry) => `${cellText(entry.value)} (${percent(entry.count / rows)})`).join(", ");
}

/** A closed menu takes an arrow or a letter as a choice, which here would leave out a column for each press. */
function openInstead(event: KeyboardEvent<HTMLSelectElement>): void {
  const wouldChoose = /^(Arrow\w+|Page\w+|Home|End|\S)$/u.test(event.key);
  if (!wouldChoose || event.altKey || event.ctrlKey || event.metaKey || !event.currentTarget.showPicker)
    return;
  event.preventDefault();
  event.currentTarget.showPicker();
}

export function ColumnFields({ table, ...props }: DraftProps & { table: Dataset | undefined }): ReactNode {
  const { label = "", exclude = [], steps } = props.draft.base;
  const names = table?.columns.map(({ name }) => name) ?? [];
  // The list of datasets leaves out each column's commonest values.
  const profiled = useDataset(table?.name ?? "").data ?? table;
  return (
    <>
      <div className="fields">
        <SelectField
          label="Column to predict"
          required
          hint={describeLabel(
            profiled?.columns.find(({ name }) => name === label),
            profiled?.rows ?? 1,
          )}
          value={label}
          choices={[["", "Choose a column"], ...names]}
          onChange={(value) => changeBase(props, { label: value })}
        />
        <div className="stack close">
          <SelectField
            label="Columns to leave out"
            hint="Whatever would not be known when you predict."
            value=""
            onKeyDown={openInstead}
            choices={[
              ["", "Add a column"],
              ...names.filter((name) => name !== label && !exclude.includes(name)),
            ]}
            onChange={(name) => changeBase(props, { exclude: [...exclude, name] })}
          />
          <div className="row">
            {exclude.map((name) => (
              <button
                key={name}
                type="button"
                className="tag"
                aria-label={`Use ${name} after all`}
                onClick={() => changeBase(props, { exclude: exclude.filter((other) => other !== name) })}
              >
                {name} <X />
              </button>
            ))}
          </div>
        </div>
      </div>
      {steps && (
        <p className="hint">The copied build has {plural(steps.length, "step")}, which will run first.</p>
      )}
    </>
  );
}
