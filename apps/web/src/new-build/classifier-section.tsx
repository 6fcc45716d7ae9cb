import type { ClassifierInfo, ClassifierItem } from "@modelbuilder/contracts";
import { SlidersHorizontal } from "lucide-react";
import { type ReactNode, useState } from "react";
import { useClassifiers } from "../api/queries.ts";
import { cellText } from "../format.ts";
import { Dialog, DialogButton } from "../ui/dialog.tsx";
import { Checkbox, TextField } from "../ui/fields.tsx";
import { Card } from "../ui/layout.tsx";
import { Loaded } from "../ui/states.tsx";
import type { DraftProps } from "./draft.ts";
import { classifierOf, itemOf, textsOf } from "./tuning.ts";

interface TuneProps {
  info: ClassifierInfo;
  item: ClassifierItem;
  usesScript: boolean;
  onSave: (item: ClassifierItem) => void;
  onClose: () => void;
}

function TuneDialog({ info, item, usesScript, onSave, onClose }: TuneProps): ReactNode {
  const [texts, setTexts] = useState(() => textsOf(item));
  return (
    <Dialog title={info.name} action="Apply" onSubmit={() => onSave(itemOf(info, texts))} onClose={onClose}>
      <p className="muted">
        Give several values, separated by commas, to try every combination. An empty field keeps its default.
      </p>
      <div className="fields">
        {info.parameters.map((parameter) => (
          <TextField
            key={parameter.name}
            label={parameter.name}
            hint={parameter.description + (parameter.type === "numbers" ? " Separate them by spaces." : "")}
            placeholder={cellText(usesScript ? parameter.default : parameter.tuned_default)}
            suggestions={parameter.type === "boolean" ? ["true", "false"] : parameter.choices}
            value={texts[parameter.name] ?? ""}
            onChange={(text) => setTexts({ ...texts, [parameter.name]: text })}
          />
        ))}
      </div>
    </Dialog>
  );
}

function Choice({ info, draft, onChange }: DraftProps & { info: ClassifierInfo }): ReactNode {
  const { classifiers, usesScript } = draft;
  const own = classifiers.filter((item) => classifierOf(item) === info.id);
  const others = classifiers.filter((item) => !own.includes(item));
  const [item] = own;
  // A custom estimator has code instead of parameters. The form keeps one that it was given, but adds none.
  if (info.parameters.length === 0 && item === undefined) return null;
  const settings = own.flatMap((each) => Object.entries(textsOf(each)).map((entry) => entry.join(" ")));
  return (
    <li>
      <Checkbox
        checked={item !== undefined}
        onChange={(isChosen) => onChange({ classifiers: isChosen ? [...others, info.id] : others })}
      >
        <strong>{info.name}</strong>
        <span className="hint">
          {settings.length > 0 ? <code>{settings.join("; ")}</code> : info.description}
        </span>
      </Checkbox>
      {item !== undefined && info.parameters.length > 0 && (
        <DialogButton
          className="quiet"
          label={
            <>
              <SlidersHorizontal /> Tune<span className="unseen"> {info.name}</span>
            </>
          }
        >
          {(onClose) => (
            <TuneDialog
              {...{ info, item, usesScript, onClose }}
              onSave={(tuned) =>
                onChange({ classifiers: classifiers.with(classifiers.indexOf(item), tuned) })
              }
            />
          )}
        </DialogButton>
      )}
    </li>
  );
}

export function ClassifierSection(props: DraftProps): ReactNode {
  const classifiers = useClassifiers();
  return (
    <Card title="Classifiers" hint="They train side by side, and are ranked at the end.">
      <Loaded query={classifiers}>
        {(infos) => (
          <ul className="choices">
            {infos.map((info) => (
              <Choice key={info.id} info={info} {...props} />
            ))}
          </ul>
        )}
      </Loaded>
    </Card>
  );
}
