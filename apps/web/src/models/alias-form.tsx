import type { AliasRequest } from "@modelbuilder/contracts";
import { useMutation } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import { client } from "../api/client.ts";
import { useCan } from "../api/queries.ts";
import { figure } from "../format.ts";
import { NAME_RULE } from "../ui/fields.tsx";
import { Form } from "../ui/form.tsx";
import { Refusal } from "../ui/states.tsx";

interface Props {
  name: string;
  target: AliasRequest;
  /** The button's text. */
  children: ReactNode;
}

export function AliasForm({ name, target, children }: Props): ReactNode {
  const [typed, setTyped] = useState("");
  const save = useMutation({
    mutationFn: ({ alias, ...target }: AliasRequest & { alias: string }) =>
      client.models.setAlias(name, alias, target),
    onSuccess: () => setTyped(""),
  });
  const saved = save.isSuccess ? save.variables : undefined;
  if (!useCan("write")) return null;
  return (
    <>
      <Form
        className="joined"
        isBusy={save.isPending}
        onSubmit={() => save.mutate({ ...target, alias: typed })}
      >
        <input
          aria-label="Alias"
          placeholder="production"
          required
          value={typed}
          onChange={(event) => setTyped(event.target.value)}
          {...NAME_RULE}
        />
        <button type="submit" className="button" aria-disabled={save.isPending}>
          {children}
        </button>
      </Form>
      <output className="hint">
        {saved?.threshold !== undefined &&
          `${name}@${saved.alias} now decides at ${figure(saved.threshold)}.`}
      </output>
      <Refusal error={save.error} />
    </>
  );
}
