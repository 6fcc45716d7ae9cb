import type { Detected } from "@modelbuilder/contracts";
import { type ReactNode, useState } from "react";
import { Dialog } from "../ui/dialog.tsx";
import { Field, TextField } from "../ui/fields.tsx";
import { Notice } from "../ui/states.tsx";
import { ColumnEditor } from "./column-editor.tsx";
import { ImportOptionFields } from "./import-options.tsx";
import { type ImportPlan, startImport } from "./imports.ts";

interface Props {
  /** Without a source, the dialog asks for the file. */
  plan: Omit<ImportPlan, "source"> & Partial<ImportPlan>;
  detected?: Detected;
  /** What the plan may lack. */
  caveat?: string;
  onStart?: () => void;
  onClose: () => void;
}

/** Reads a file again with other options, after a failure or a wrong guess. */
export function ImportDialog({ plan, detected, caveat, onStart, onClose }: Props): ReactNode {
  const [source, setSource] = useState(plan.source);
  const [options, setOptions] = useState(plan.options);
  const [edits, setEdits] = useState(plan.edits ?? []);

  function start(): void {
    if (!source) throw new Error("Choose the file to read.");
    onStart?.();
    startImport({ ...plan, source, options, edits });
  }

  const fileHint =
    plan.source instanceof File
      ? `${plan.source.name} is read again, unless you choose a file.`
      : "The service keeps the table, not the file, so it needs the file once more.";
  return (
    <Dialog title={`Read ${plan.name} again`} action="Import again" onSubmit={start} onClose={onClose}>
      {caveat && <Notice tone="info">{caveat}</Notice>}
      {typeof source === "string" ? (
        <TextField label="URL" type="url" required value={source} onChange={setSource} />
      ) : (
        <Field label="File" hint={fileHint}>
          {(ties) => (
            <input
              type="file"
              required={!plan.source}
              onChange={({ target }) => setSource(target.files?.[0] ?? plan.source)}
              {...ties}
            />
          )}
        </Field>
      )}
      <ImportOptionFields options={options} detected={detected} onChange={setOptions} />
      {edits.length > 0 && <ColumnEditor edits={edits} onChange={setEdits} />}
    </Dialog>
  );
}
