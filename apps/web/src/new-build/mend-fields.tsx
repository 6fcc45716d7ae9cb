import type { Relabelling } from "@modelbuilder/contracts";
import { X } from "lucide-react";
import { type ReactNode, useState } from "react";
import { cellText } from "../format.ts";
import { Dialog, DialogButton } from "../ui/dialog.tsx";
import { Checkbox, TextField } from "../ui/fields.tsx";
import { changeBase, type DraftProps } from "./draft.ts";

interface RelabelProps {
  labels: string[];
  onSave: (rule: Relabelling) => void;
  onClose: () => void;
}

function RelabelDialog({ labels, onSave, onClose }: RelabelProps): ReactNode {
  const [from, setFrom] = useState("");
  const [to, setTo] = useState("");
  return (
    <Dialog
      title="Merge labels"
      action="Apply"
      onSubmit={() => onSave({ from: [from], to: to || null })}
      onClose={onClose}
    >
      <div className="fields">
        <TextField label="This label" required suggestions={labels} value={from} onChange={setFrom} />
        <TextField
          label="Counts as"
          placeholder="A missing label"
          suggestions={labels}
          value={to}
          onChange={setTo}
        />
      </div>
    </Dialog>
  );
}

function ruleText({ from, to }: Relabelling): string {
  return `${from.map(cellText).join(", ")} → ${to === null ? "missing" : cellText(to)}`;
}

/** What mends the training rows before anything learns from them. */
export function MendFields({ labels, ...props }: DraftProps & { labels: string[] }): ReactNode {
  const { relabel = [], drop_duplicates = false } = props.draft.base;
  return (
    <>
      <Checkbox
        checked={drop_duplicates}
        onChange={(checked) => changeBase(props, { drop_duplicates: checked || undefined })}
      >
        Keep only one of the rows that are the same
      </Checkbox>
      <div className="row">
        <DialogButton label="Merge labels">
          {(onClose) => (
            <RelabelDialog
              labels={labels}
              onSave={(rule) => changeBase(props, { relabel: [...relabel, rule] })}
              onClose={onClose}
            />
          )}
        </DialogButton>
        {relabel.map((rule) => (
          <button
            key={JSON.stringify(rule)}
            type="button"
            className="tag"
            aria-label={`Remove ${ruleText(rule)}`}
            onClick={() => changeBase(props, { relabel: relabel.filter((other) => other !== rule) })}
          >
            {ruleText(rule)} <X />
          </button>
        ))}
      </div>
    </>
  );
}
