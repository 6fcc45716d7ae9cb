import type { ColumnOptions, Download } from "@modelbuilder/client";
import type { DownloadFormat, Page, Row } from "@modelbuilder/contracts";
import { useQuery } from "@tanstack/react-query";
import { Columns3, Download as DownloadIcon } from "lucide-react";
import { type ReactNode, useId, useState } from "react";
import { plural } from "../format.ts";
import { Dialog, DialogButton } from "./dialog.tsx";
import { Checkbox } from "./fields.tsx";
import { Loaded } from "./states.tsx";

const FORMAT_NAMES: [DownloadFormat, string][] = [
  ["csv", "CSV"],
  ["jsonl", "JSON Lines"],
  ["parquet", "Parquet"],
];

interface Props {
  file: (format: DownloadFormat, options: ColumnOptions) => Download;
  /** The names of the columns are read from a row. */
  read: (options: ColumnOptions & { limit: number }) => Promise<Page<Row>>;
  hasProbabilities: boolean;
}

interface ColumnsProps extends Omit<Props, "file"> {
  options: ColumnOptions;
  onSave: (options: ColumnOptions) => void;
  onClose: () => void;
}

function ColumnsDialog({ read, hasProbabilities, options, onSave, onClose }: ColumnsProps): ReactNode {
  const [{ probabilities, columns }, setOptions] = useState(options);
  const names = useQuery({
    queryKey: ["column names", useId(), probabilities],
    queryFn: async () => Object.keys((await read({ probabilities, limit: 1 })).items[0] ?? {}),
  });
  const ticked = names.data?.filter((name) => columns?.includes(name)) ?? [];
  const tick = (name: string, isTicked: boolean): void =>
    setOptions({
      probabilities,
      columns: isTicked ? [...(columns ?? []), name] : columns?.filter((other) => other !== name),
    });
  const save = (): void => onSave({ probabilities, columns: ticked.length > 0 ? ticked : undefined });
  return (
    <Dialog title="Columns to download" action="Apply" onSubmit={save} onClose={onClose}>
      {hasProbabilities && (
        <Checkbox
          checked={probabilities === "columns"}
          onChange={(isSpread) => setOptions({ columns, probabilities: isSpread ? "columns" : undefined })}
        >
          A column for each class’s probability
        </Checkbox>
      )}
      <p className="muted">Tick the columns that you want, or none for all of them.</p>
      <Loaded query={names}>
        {(all) => (
          <div className="fields">
            {all.map((name) => (
              <Checkbox
                key={name}
                checked={ticked.includes(name)}
                onChange={(isTicked) => tick(name, isTicked)}
              >
                {name}
              </Checkbox>
            ))}
          </div>
        )}
      </Loaded>
    </Dialog>
  );
}

export function Downloads({ file, ...props }: Props): ReactNode {
  const [options, setOptions] = useState<ColumnOptions>({});
  const label = (
    <>
      <Columns3 /> {options.columns ? plural(options.columns.length, "column") : "All columns"}
    </>
  );
  return (
    <>
      <DialogButton className="quiet" label={label}>
        {(onClose) => <ColumnsDialog {...props} options={options} onSave={setOptions} onClose={onClose} />}
      </DialogButton>
      {FORMAT_NAMES.map(([format, name]) => (
        <a
          key={format}
          className="button"
          href={file(format, options).url}
          download
          aria-label={`Download ${name}`}
        >
          <DownloadIcon /> {name}
        </a>
      ))}
    </>
  );
}
