import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useEffect, useId, useRef, useState } from "react";
import { createPortal } from "react-dom";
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
  const submit = useMutation({ mutationFn: async () => onSubmit(), onSuccess: close });
  useEffect(() => dialog.current?.showModal(), []);
  // Forms cannot nest, and a dialog may be opened from inside one.
  return createPortal(
    <dialog ref={dialog} aria-labelledby={titleId} onClose={onClose}>
      <form
        className="stack"
        onSubmit={(event) => {
          event.preventDefault();
          event.stopPropagation();
          submit.mutate();
        }}
      >
        <h2 id={titleId}>{title}</h2>
        {children}
        <Refusal error={submit.error} />
        <footer className="row">
          <button type="button" className="button" onClick={close}>
            Cancel
          </button>
          <button
            type="submit"
            className={`button ${danger ? "danger" : "primary"}`}
            disabled={submit.isPending}
          >
            {action}
          </button>
        </footer>
      </form>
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
