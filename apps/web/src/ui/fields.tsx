import { type ComponentProps, type ReactNode, useId } from "react";
import { type Choice, entriesOf } from "./choices.ts";

interface FieldProps {
  label: string;
  hint?: ReactNode;
  value: string;
  onChange: (value: string) => void;
}

type Native<Tag extends "input" | "select" | "textarea"> = Omit<ComponentProps<Tag>, keyof FieldProps>;

interface FrameProps extends Pick<FieldProps, "label" | "hint"> {
  children: (ties: { id: string; "aria-describedby"?: string }) => ReactNode;
}

export function Field({ label, hint, children }: FrameProps): ReactNode {
  const id = useId();
  const hintId = hint ? `${id}-hint` : undefined;
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      {children({ id, "aria-describedby": hintId })}
      {hint && (
        <p id={hintId} className="hint">
          {hint}
        </p>
      )}
    </div>
  );
}

export function TextField(props: FieldProps & Native<"input"> & { suggestions?: string[] }): ReactNode {
  const { label, hint, onChange, suggestions, ...rest } = props;
  const listId = useId();
  return (
    <Field label={label} hint={hint}>
      {(ties) => (
        <>
          <input
            autoComplete="off"
            list={suggestions?.length ? listId : undefined}
            onChange={(event) => onChange(event.target.value)}
            {...ties}
            {...rest}
          />
          <datalist id={listId}>
            {suggestions?.map((text) => (
              <option key={text} value={text} />
            ))}
          </datalist>
        </>
      )}
    </Field>
  );
}

export function TextArea({ label, hint, onChange, ...rest }: FieldProps & Native<"textarea">): ReactNode {
  return (
    <Field label={label} hint={hint}>
      {(ties) => <textarea onChange={(event) => onChange(event.target.value)} {...ties} {...rest} />}
    </Field>
  );
}

type SelectProps = Pick<FieldProps, "value" | "onChange"> & Native<"select"> & { choices: readonly Choice[] };

export function Select({ value, choices, onChange, ...rest }: SelectProps): ReactNode {
  return (
    <select value={value} onChange={(event) => onChange(event.target.value)} {...rest}>
      {entriesOf(choices, value).map(([choice, text]) => (
        <option key={choice} value={choice}>
          {text}
        </option>
      ))}
    </select>
  );
}

export function SelectField({ label, hint, ...rest }: FieldProps & SelectProps): ReactNode {
  return (
    <Field label={label} hint={hint}>
      {(ties) => <Select {...ties} {...rest} />}
    </Field>
  );
}

interface CheckboxProps {
  checked: boolean;
  onChange: (checked: boolean) => void;
  children: ReactNode;
}

export function Checkbox({ checked, onChange, children }: CheckboxProps): ReactNode {
  return (
    <label className="checkbox">
      <input type="checkbox" checked={checked} onChange={(event) => onChange(event.target.checked)} />
      <span>{children}</span>
    </label>
  );
}

interface SegmentsProps {
  label: string;
  value: string;
  choices: [value: string, text: string][];
  onChange: (value: string) => void;
}

/** Radio buttons that look like one switch. */
export function Segments({ label, value, choices, onChange }: SegmentsProps): ReactNode {
  const name = useId();
  return (
    <div className="segments" role="radiogroup" aria-label={label}>
      {choices.map(([choice, text]) => (
        <label key={choice}>
          <input type="radio" name={name} checked={choice === value} onChange={() => onChange(choice)} />
          {text}
        </label>
      ))}
    </div>
  );
}

/** The browser's own check of the service's rule for names. */
export const NAME_RULE = {
  pattern: "[A-Za-z0-9][A-Za-z0-9_.\\-]*",
  maxLength: 64,
  title: "Letters and digits, with _ - . allowed after the first",
};
