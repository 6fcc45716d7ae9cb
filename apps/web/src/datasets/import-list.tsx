import { useMutation } from "@tanstack/react-query";
import { X } from "lucide-react";
import { type ReactNode, useState } from "react";
import { bytes } from "../format.ts";
import { DialogButton } from "../ui/dialog.tsx";
import { NAME_RULE } from "../ui/fields.tsx";
import { Form } from "../ui/form.tsx";
import { Refusal } from "../ui/states.tsx";
import { NoWorkers } from "../workers/no-workers.tsx";
import { ImportDialog } from "./import-dialog.tsx";
import { cancelImport, dismissImport, type Import, startImport, useImports } from "./imports.ts";

function NameTaken({ entry }: { entry: Import }): ReactNode {
  const [name, setName] = useState(entry.name);
  const isSame = name === entry.name;
  function start(): void {
    dismissImport(entry);
    startImport({ ...entry, name, mayReplace: isSame });
  }
  return (
    <Form className="row" onSubmit={start}>
      <span className="muted">A dataset has this name. Replace it, or choose another:</span>
      <input
        aria-label="Dataset name"
        required
        value={name}
        onChange={(event) => setName(event.target.value)}
        {...NAME_RULE}
      />
      <button type="submit" className="button">
        {isSame ? "Replace" : "Import"}
      </button>
    </Form>
  );
}

function Failure({ entry }: { entry: Import }): ReactNode {
  return (
    <div className="row">
      <p role="alert" className="bad-text">
        {entry.error}
      </p>
      <DialogButton label="Change and try again">
        {(onClose) => <ImportDialog plan={entry} onStart={() => dismissImport(entry)} onClose={onClose} />}
      </DialogButton>
    </div>
  );
}

const STAGES: Partial<Record<Import["state"], string>> = {
  sending: "Starting",
  queued: "Waiting for a worker",
  reading: "Reading the table",
  "cut-off": "Waiting for the service",
};

function Progress({ entry: { state, progress, source, name } }: { entry: Import }): ReactNode {
  const isUploading = state === "sending" && source instanceof File;
  return (
    <div className="import-progress">
      <progress aria-label={`Import of ${name}`} value={isUploading ? progress : undefined} />
      <span className="hint">
        {isUploading ? `Uploading, ${Math.floor(progress * 100)}% of ${bytes(source.size)}` : STAGES[state]}
      </span>
    </div>
  );
}

function Body({ entry }: { entry: Import }): ReactNode {
  if (entry.state === "name-taken") return <NameTaken entry={entry} />;
  return entry.state === "failed" ? <Failure entry={entry} /> : <Progress entry={entry} />;
}

/** The imports that this tab has begun and that have not succeeded yet. */
export function ImportList({ name }: { name?: string }): ReactNode {
  const imports = useImports().filter((entry) => name === undefined || entry.name === name);
  const cancel = useMutation({ mutationFn: cancelImport });
  if (imports.length === 0) return null;
  return (
    <>
      {imports.some(({ state }) => state === "queued") && <NoWorkers />}
      <ul className="card imports" aria-label="Imports">
        {imports.map((entry) => (
          <li key={entry.id}>
            <strong className="clip">{entry.name}</strong>
            <Body entry={entry} />
            <button
              type="button"
              className="button quiet icon"
              aria-label={`${entry.state === "failed" ? "Dismiss" : "Cancel"} the import of ${entry.name}`}
              onClick={() => cancel.mutate(entry)}
            >
              <X />
            </button>
          </li>
        ))}
      </ul>
      <Refusal error={cancel.error} />
    </>
  );
}
