import type { ComponentProps, ReactNode } from "react";

interface FormProps extends Omit<ComponentProps<"form">, "onSubmit"> {
  onSubmit: () => void;
  /** Ignores a second submission. Mark the button `aria-disabled`, as `disabled` would drop its focus. */
  isBusy?: boolean;
}

export function Form({ onSubmit, isBusy, ...rest }: FormProps): ReactNode {
  return (
    <form
      {...rest}
      onSubmit={(event) => {
        event.preventDefault();
        // React would carry a dialog's submission on to the form that opened the dialog.
        event.stopPropagation();
        if (!isBusy) onSubmit();
      }}
    />
  );
}
