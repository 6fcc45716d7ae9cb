import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useEffect, useId, useRef, useState } from "react";
import { createPortal } from "react-dom";
import { Form } from "./form.tsx";
import { Refusal } from "./states.tsx";

interface DialogProps {
  title: string;
  action: string;
  danger?: boolean;
  /** The dialog closes when this succeeds, and shows the error when it fails. */
  onSubmit: () => unknown;
  onClose: () => void;
  children: ReactNode;
}

export function Dialog({ title, action, danger, onSubmit, onClose, children }: DialogProps): ReactNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  const close = (): void => dialog.current?.close();
  const { mutate, isPending, error } = useMutation({ mutationFn: async () => onSubmit(), onSuccess: close });
  useEffect(() => dialog.current?.showModal(), []);
  // Forms cannot nest, and a dialog may be opened from inside one.
  return createPortal(
    <dialog
      ref={dialog}
      aria-labelledby={titleId}
      // A request that is on its way cannot be taken back, and its error needs a place to show.
      onCancel={(event) => isPending && event.preventDefault()}
      onClose={onClose}
    >
      <Form className="stack" isBusy={isPending} onSubmit={mutate}>
        <h2 id={titleId}>{title}</h2>
        {children}
        <Refusal error={error} />
        <footer className="row">
          <button type="button" className="button" disabled={isPending} onClick={close}>
            Cancel
          </button>
          <button
            type="submit"
            className={`button ${danger ? "danger" : "primary"}`}
            aria-disabled={isPending}
          >
            {action}
          </button>
        </footer>
      </Form>
    </dialog>,
    document.body,
  );
}

interface DialogButtonProps {
  label: ReactNode;
  className?: string;
  children: (onClose: () => void) => ReactNode;
}

/** The dialog exists only while it is open, so it always starts afresh. */
export function DialogButton({ label, className = "", children }: DialogButtonProps): ReactNode {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <button
        type="button"
        className={`button ${className}`}
        aria-haspopup="dialog"
        onClick={() => setOpen(true)}
      >
        {label}
      </button>
      {isOpen && children(() => setOpen(false))}
    </>
  );
}
