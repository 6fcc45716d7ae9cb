import type { Detected, ImportOptions } from "@modelbuilder/contracts";
import { type ReactNode, useState } from "react";
import { splitList } from "../format.ts";
import { SelectField, TextField } from "../ui/fields.tsx";

const DELIMITER_NAMES = new Map([
  [",", "Comma"],
  [";", "Semicolon"],
  ["\t", "Tab"],
  ["|", "Bar"],
  [" ", "Space"],
]);

/** What the import settled on, in words, by the option that would change it. */
export function describeReading(found: ImportOptions): Partial<Record<keyof ImportOptions, string>> {
  const { header, delimiter, decimal } = found;
  return {
    header: header === undefined ? undefined : header ? "Column names" : "Data",
    header_rows: found.header_rows ? String(found.header_rows) : undefined,
    delimiter: delimiter && (DELIMITER_NAMES.get(delimiter) ?? delimiter),
    decimal: decimal && (decimal === "," ? "Comma" : "Point"),
    encoding: found.encoding,
    skip_rows: found.skip_rows ? String(found.skip_rows) : undefined,
    sheet: found.sheet,
    member: found.member,
    trim: found.trim === false ? "Kept" : undefined,
    local_times: found.local_times ? "Kept as written" : undefined,
    date_format: found.date_format,
    null_values: found.null_values?.filter((text) => text.trim()).join(", "),
  };
}

export const OPTION_LABELS = {
  header: "First row",
  header_rows: "Header rows",
  delimiter: "Separator",
  decimal: "Decimal mark",
  encoding: "Encoding",
  skip_rows: "Rows skipped",
  sheet: "Sheet",
  member: "File in the archive",
  trim: "Spaces around text",
  local_times: "Times with offsets",
  date_format: "Date format",
  null_values: "Read as missing",
} as const;

interface Props {
  options: ImportOptions;
  detected?: Detected;
  onChange: (options: ImportOptions) => void;
}

export function ImportOptionFields({ options, detected, onChange }: Props): ReactNode {
  const [missing, setMissing] = useState(options.null_values?.join(", ") ?? "");
  const found = describeReading(detected ?? {});
  const set = (changes: ImportOptions): void => onChange({ ...options, ...changes });
  const detect = (name: keyof ImportOptions): string =>
    found[name] ? `Detect (now ${found[name]})` : "Detect";
  const text = (name: "encoding" | "sheet" | "member" | "date_format", hint?: string): ReactNode => (
    <TextField
      label={OPTION_LABELS[name]}
      hint={hint}
      placeholder={detect(name)}
      value={options[name] ?? ""}
      onChange={(value) => set({ [name]: value || undefined })}
    />
  );
  const count = (name: "skip_rows" | "header_rows"): ReactNode => (
    <TextField
      label={OPTION_LABELS[name]}
      type="number"
      min={0}
      placeholder={detect(name)}
      value={String(options[name] ?? "")}
      onChange={(value) => set({ [name]: value ? Number(value) : undefined })}
    />
  );
  return (
    <div className="fields">
      <SelectField
        label={OPTION_LABELS.header}
        value={String(options.header ?? "")}
        choices={[
          ["", detect("header")],
          ["true", "Column names"],
          ["false", "Data"],
        ]}
        onChange={(value) => set({ header: value ? value === "true" : undefined })}
      />
      <SelectField
        label={OPTION_LABELS.delimiter}
        value={options.delimiter ?? ""}
        choices={[["", detect("delimiter")], ...DELIMITER_NAMES]}
        onChange={(value) => set({ delimiter: value || undefined })}
      />
      <SelectField
        label={OPTION_LABELS.decimal}
        value={options.decimal ?? ""}
        choices={[
          ["", detect("decimal")],
          [".", "Point"],
          [",", "Comma"],
        ]}
        onChange={(value) => set({ decimal: (value || undefined) as ImportOptions["decimal"] })}
      />
      {count("skip_rows")}
      {count("header_rows")}
      {text("encoding", "Such as utf-8 or windows-1252.")}
      {text("date_format", "Such as %d/%m/%Y.")}
      {text("sheet", "Of a workbook.")}
      {text("member", "Of a zip with several tables.")}
      <SelectField
        label={OPTION_LABELS.trim}
        value={options.trim === false ? "false" : ""}
        choices={[
          ["", "Removed"],
          ["false", "Kept"],
        ]}
        onChange={(value) => set({ trim: value ? false : undefined })}
      />
      <SelectField
        label={OPTION_LABELS.local_times}
        value={options.local_times ? "true" : ""}
        choices={[
          ["", "Moved to UTC"],
          ["true", "Kept as written"],
        ]}
        onChange={(value) => set({ local_times: value ? true : undefined })}
      />
      <TextField
        label={OPTION_LABELS.null_values}
        hint="Separated by commas."
        placeholder={detect("null_values")}
        value={missing}
        onChange={(value) => {
          setMissing(value);
          set({ null_values: value.trim() ? splitList(value) : undefined });
        }}
      />
    </div>
  );
}
