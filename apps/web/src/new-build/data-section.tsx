import type { Column, Dataset } from "@modelbuilder/contracts";
import { X } from "lucide-react";
import type { ReactNode } from "react";
import { useCan } from "../api/queries.ts";
import { ownTablesFirst } from "../datasets/names.ts";
import { cellText, count, percent, plural } from "../format.ts";
import { Segments, SelectField, TextArea, TextField } from "../ui/fields.tsx";
import { Card } from "../ui/layout.tsx";
import { Notice } from "../ui/states.tsx";
import { changeBase, type DraftProps } from "./draft.ts";

const SCRIPT_PLACEHOLDER = `from pyspark.ml.feature import VectorAssembler

assembler = VectorAssembler(inputCols=["age", "income"], outputCol="features")
features_training, features_evaluation = assembler.transform(training_df).randomSplit([0.8, 0.2], seed=1)
features_testing = assembler.transform(testing_df)`;

function describeLabel(column: Column | undefined, rows: number): string {
  if (!column) return "The label: a column of classes, such as yes and no.";
  if (!column.top || column.distinct > 4) return `${count(column.distinct)} distinct values`;
  return column.top.map((entry) => `${cellText(entry.value)} (${percent(entry.count / rows)})`).join(", ");
}

function Automatic({ table, ...props }: DraftProps & { table: Dataset | undefined }): ReactNode {
  const { label = "", exclude = [], steps } = props.draft.base;
  const names = table?.columns.map(({ name }) => name) ?? [];
  // A copied build's label may be a column that its steps make.
  const labels = label && !names.includes(label) ? [label, ...names] : names;
  return (
    <>
      <div className="fields">
        <SelectField
          label="Column to predict"
          required
          hint={describeLabel(
            table?.columns.find(({ name }) => name === label),
            table?.rows ?? 1,
          )}
          value={label}
          choices={[["", "Choose a column"], ...labels]}
          onChange={(value) => changeBase(props, { label: value })}
        />
        <div className="stack close">
          <SelectField
            label="Columns to leave out"
            hint="Whatever would not be known when you predict."
            value=""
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

function Script(props: DraftProps): ReactNode {
  const canRunCode = useCan("admin");
  if (!canRunCode) {
    return (
      <Notice tone="info">
        <p>A script can run any code, so it takes a key with the role admin.</p>
      </Notice>
    );
  }
  return (
    <>
      <TextArea
        label="PySpark script"
        hint={
          <>
            It gets <code>training_df</code>, <code>testing_df</code> and <code>spark</code>, and sets{" "}
            <code>features_training</code>, <code>features_evaluation</code> and <code>features_testing</code>
            .
          </>
        }
        className="script"
        required
        rows={14}
        wrap="off"
        spellCheck={false}
        autoCapitalize="off"
        placeholder={SCRIPT_PLACEHOLDER}
        value={props.draft.code}
        onChange={(code) => props.onChange({ code })}
      />
      <div className="fields">
        <TextField
          label="Label column that the script makes"
          placeholder="label"
          value={props.draft.base.label ?? ""}
          onChange={(label) => changeBase(props, { label })}
        />
      </div>
    </>
  );
}

export function DataSection({ datasets, ...props }: DraftProps & { datasets: Dataset[] }): ReactNode {
  const { base, usesScript } = props.draft;
  const names = ownTablesFirst(datasets);
  const find = (wanted?: string): Dataset | undefined => datasets.find(({ name }) => name === wanted);
  const [training, test] = [find(base.training_filename), find(base.test_filename)];
  const size = (table?: Dataset): string | undefined =>
    table && `${plural(table.rows, "row")}, ${plural(table.columns.length, "column")}`;

  function chooseTraining(name: string): void {
    const columns = new Set(find(name)?.columns.map((column) => column.name));
    changeBase(props, {
      training_filename: name,
      label: usesScript || columns.has(base.label ?? "") ? base.label : undefined,
      exclude: base.exclude?.filter((column) => columns.has(column)),
    });
  }

  const mode = (
    <Segments
      label="Preprocessing"
      value={usesScript ? "script" : "automatic"}
      choices={[
        ["automatic", "Automatic"],
        ["script", "Script"],
      ]}
      onChange={(value) => props.onChange({ usesScript: value === "script" })}
    />
  );
  return (
    <Card title="Data" actions={mode}>
      <div className="fields">
        <SelectField
          label="Training table"
          required
          hint={size(training) ?? "The rows to learn from."}
          value={base.training_filename}
          choices={[["", "Choose a table"], ...names]}
          onChange={chooseTraining}
        />
        <SelectField
          label="Table to predict"
          hint={size(test) ?? "Optional. You can also predict later."}
          value={base.test_filename ?? ""}
          choices={[["", "None"], ...names]}
          onChange={(name) => changeBase(props, { test_filename: name })}
        />
      </div>
      {usesScript ? <Script {...props} /> : <Automatic table={training} {...props} />}
    </Card>
  );
}
