import { useMutation } from "@tanstack/react-query";
import { X } from "lucide-react";
import { type ReactNode, useState } from "react";
import { bytes } from "../format.ts";
import { DialogButton } from "../ui/dialog.tsx";
import { NAME_RULE } from "../ui/fields.tsx";
import { Refusal } from "../ui/states.tsx";
import { NoWorkers } from "../workers/no-workers.tsx";
import { ImportDialog } from "./import-dialog.tsx";
import { cancelImport, dismissImport, type Import, startImport, useImports } from "./imports.ts";

function NameTaken({ entry }: { entry: Import }): ReactNode {
  const [name, setName] = useState(entry.name);
  const isSame = name === entry.name;
  return (
    <form
      className="row"
      onSubmit={(event) => {
        event.preventDefault();
        dismissImport(entry);
        startImport({ ...entry, name }, { mayReplace: isSame });
      }}
    >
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
    </form>
  );
}

function Failure({ entry }: { entry: Import }): ReactNode {
  // Names and types are changed on the dataset's own page, which has its columns.
  const canRetry = entry.jobId !== undefined && !entry.options.columns && !entry.options.types;
  return (
    <div className="row">
      <p role="alert" className="bad-text">
        {entry.error}
      </p>
      {canRetry && (
        <DialogButton label="Change how it is read">
          {(onClose) => <ImportDialog plan={entry} onStart={() => dismissImport(entry)} onClose={onClose} />}
        </DialogButton>
      )}
    </div>
  );
}

function Progress({ entry: { state, progress, source, name } }: { entry: Import }): ReactNode {
  const isUploading = state === "sending" && source instanceof File;
  const stage = state === "reading" ? "Reading the table" : "Waiting for a worker";
  return (
    <div className="import-progress">
      <progress aria-label={`Import of ${name}`} value={isUploading ? progress : undefined} />
      <span className="hint">
        {isUploading ? `Uploading, ${Math.floor(progress * 100)}% of ${bytes(source.size)}` : stage}
      </span>
    </div>
  );
}

const BODIES = {
  "name-taken": NameTaken,
  failed: Failure,
  sending: Progress,
  queued: Progress,
  reading: Progress,
};

/** The imports that this tab has begun and that have not succeeded yet. */
export function ImportList({ name }: { name?: string }): ReactNode {
  const imports = useImports().filter((entry) => name === undefined || entry.name === name);
  const cancel = useMutation({ mutationFn: cancelImport });
  if (imports.length === 0) return null;
  return (
    <>
      {imports.some(({ state }) => state === "queued") && <NoWorkers />}
      <ul className="card imports" aria-label="Imports">
        {imports.map((entry) => {
          const Body = BODIES[entry.state];
          return (
            <li key={entry.id}>
              <strong className="clip">{entry.name}</strong>
              <Body entry={entry} />
              <button
                type="button"
                className="button quiet icon"
                aria-label={`Cancel the import of ${entry.name}`}
                onClick={() => cancel.mutate(entry)}
              >
                <X />
              </button>
            </li>
          );
        })}
      </ul>
      <Refusal error={cancel.error} />
    </>
  );
}
