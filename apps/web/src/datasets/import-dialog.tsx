import type { Dataset } from "@modelbuilder/contracts";
import { type ReactNode, useState } from "react";
import { Dialog } from "../ui/dialog.tsx";
import { Field, NAME_RULE, TextField } from "../ui/fields.tsx";
import { ColumnEditor, editsOf, withEdits } from "./column-editor.tsx";
import { ImportOptionFields } from "./import-options.tsx";
import { type ImportPlan, startImport } from "./imports.ts";
import { datasetName } from "./names.ts";

interface Props {
  /** Without a source, the dialog asks for the file. */
  plan: Omit<ImportPlan, "source"> & Partial<ImportPlan>;
  dataset?: Dataset;
  onStart?: () => void;
  onClose: () => void;
}

/** Reads a file again with other options, after a failure or a wrong guess. */
export function ImportDialog({ plan, dataset, onStart, onClose }: Props): ReactNode {
  const [source, setSource] = useState(plan.source);
  const [options, setOptions] = useState(plan.options);
  const [edits, setEdits] = useState(() => editsOf(dataset?.columns ?? [], plan.options));

  function start(): void {
    if (!source) throw new Error("Choose the file to read.");
    onStart?.();
    startImport({ name: plan.name, source, options: withEdits(options, edits) }, { mayReplace: true });
  }

  return (
    <Dialog title={`Read ${plan.name} again`} action="Import again" onSubmit={start} onClose={onClose}>
      {!plan.source && (
        <Field label="File" hint="The service keeps the table, not the file, so it needs the file once more.">
          {(ties) => (
            <input type="file" required onChange={({ target }) => setSource(target.files?.[0])} {...ties} />
          )}
        </Field>
      )}
      <ImportOptionFields options={options} detected={dataset?.detected} onChange={setOptions} />
      {dataset && <ColumnEditor edits={edits} onChange={setEdits} />}
    </Dialog>
  );
}

export function UrlDialog({ onClose }: { onClose: () => void }): ReactNode {
  const [url, setUrl] = useState("");
  const [name, setName] = useState("");
  const suggested = datasetName(url.replace(/[?#].*/, "").replace(/.*\//, ""));
  const start = (): void => startImport({ name: name || suggested, source: url, options: {} });
  return (
    <Dialog title="Import from a URL" action="Import" onSubmit={start} onClose={onClose}>
      <TextField label="URL" type="url" required placeholder="https://" value={url} onChange={setUrl} />
      <TextField label="Name" placeholder={suggested} value={name} onChange={setName} {...NAME_RULE} />
    </Dialog>
  );
}
