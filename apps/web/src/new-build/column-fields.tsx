import type { Column, Dataset } from "@modelbuilder/contracts";
import { X } from "lucide-react";
import type { KeyboardEvent, ReactNode } from "react";
import { useDataset } from "../api/queries.ts";
import { cellText, count, percent, plural } from "../format.ts";
import { SelectField } from "../ui/fields.tsx";
import { changeBase, type DraftProps } from "./draft.ts";
import { MendFields } from "./mend-fields.tsx";

function describeLabel(column: Column | undefined, rows: number): string {
  if (!column) return "The label: classes such as yes and no, or a number.";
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

export function ColumnFields({
  table,
  children,
  ...props
}: DraftProps & { table: Dataset | undefined; children: ReactNode }): ReactNode {
  const { label = "", exclude = [], steps } = props.draft.base;
  const names = table?.columns.map(({ name }) => name) ?? [];
  // The list of datasets leaves out each column's commonest values.
  const profiled = useDataset(table?.name ?? "").data ?? table;
  const column = profiled?.columns.find(({ name }) => name === label);
  return (
    <>
      <div className="fields">
        <SelectField
          label="Column to predict"
          required
          hint={describeLabel(column, profiled?.rows ?? 1)}
          value={label}
          choices={[["", "Choose a column"], ...names]}
          onChange={(value) => changeBase(props, { label: value })}
        />
        {children}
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
      <MendFields labels={column?.top?.map(({ value }) => cellText(value)) ?? []} {...props} />
      {steps && (
        <p className="hint">The copied build has {plural(steps.length, "step")}, which will run first.</p>
      )}
    </>
  );
}
