import { Upload } from "lucide-react";
import { type ReactNode, useEffect, useState } from "react";
import { startImport } from "./imports.ts";
import { datasetName } from "./names.ts";

function importFiles(files: FileList | null | undefined): void {
  for (const source of files ?? []) startImport({ name: datasetName(source.name), source, options: {} });
}

export function DropZone({ isLarge }: { isLarge: boolean }): ReactNode {
  const [isOver, setOver] = useState(false);

  // The whole window takes the drop: a near miss would make the browser leave the page for the file.
  useEffect(() => {
    const listening = new AbortController();
    const onDrag = (event: DragEvent): void => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      const isForDialog = event.target instanceof Element && event.target.matches("dialog input[type=file]");
      setOver(event.type === "dragover" && !isForDialog);
      if (isForDialog) return;
      event.preventDefault();
      if (event.type === "drop") importFiles(event.dataTransfer.files);
    };
    for (const type of ["dragover", "dragleave", "drop"] as const) {
      addEventListener(type, onDrag, { signal: listening.signal });
    }
    return () => listening.abort();
  }, []);

  return (
    <label className="drop-zone" data-over={isOver} data-large={isLarge}>
      <input
        type="file"
        multiple
        className="unseen"
        onChange={({ target }) => {
          importFiles(target.files);
          target.value = "";
        }}
      />
      <Upload />
      <span>
        <strong>
          Drop a file here, or <u>choose one</u>
        </strong>
        <span className="hint">CSV, Excel, ods, JSON, Parquet, ARFF or LibSVM, also in gzip or zip</span>
      </span>
    </label>
  );
}
