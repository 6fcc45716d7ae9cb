import type { Model } from "@modelbuilder/contracts";
import { useMutation } from "@tanstack/react-query";
import { X } from "lucide-react";
import { type ReactNode, useState } from "react";
import { Link } from "react-router";
import { client } from "../api/client.ts";
import { useCan } from "../api/queries.ts";
import { Dialog, DialogButton } from "../ui/dialog.tsx";
import { NAME_RULE } from "../ui/fields.tsx";
import { Form } from "../ui/form.tsx";
import { Card } from "../ui/layout.tsx";
import { Refusal } from "../ui/states.tsx";

export function aliasesOf({ aliases }: Model, version: number): string[] {
  return Object.entries(aliases).flatMap(([alias, target]) => (target.version === version ? alias : []));
}

function RemoveAlias({ name, alias }: { name: string; alias: string }): ReactNode {
  const label = (
    <>
      <X /> <span className="unseen">Remove {alias}</span>
    </>
  );
  return (
    <DialogButton className="quiet icon" label={label}>
      {(onClose) => (
        <Dialog
          title={`Remove ${alias}?`}
          action="Remove"
          danger
          onSubmit={() => client.models.deleteAlias(name, alias)}
          onClose={onClose}
        >
          <p>
            Programs that ask for <code>{`${name}@${alias}`}</code> will get an error.
          </p>
        </Dialog>
      )}
    </DialogButton>
  );
}

export function Aliases({ model, candidate }: { model: Model; candidate: string }): ReactNode {
  const { name, version, best } = model;
  const canWrite = useCan("write");
  const [typed, setTyped] = useState("");
  const save = useMutation({
    mutationFn: () =>
      client.models.setAlias(name, typed, { version, candidate: candidate === best ? undefined : candidate }),
    onSuccess: () => setTyped(""),
  });
  const aliases = Object.entries(model.aliases);
  return (
    <Card title="Aliases" hint="Names that stay while versions change.">
      {aliases.length === 0 && !canWrite && <p className="muted">None.</p>}
      <ul className="entries">
        {aliases.map(([alias, target]) => (
          <li key={alias} className="spread">
            <span>
              <span className="tag strong">{alias}</span> →{" "}
              <Link
                to={`/models/${name}@${target.version}${target.candidate ? `?candidate=${target.candidate}` : ""}`}
              >
                v{target.version} {target.candidate}
              </Link>
            </span>
            {canWrite && <RemoveAlias name={name} alias={alias} />}
          </li>
        ))}
      </ul>
      {canWrite && (
        <Form className="joined" isBusy={save.isPending} onSubmit={save.mutate}>
          <input
            aria-label="Alias"
            placeholder="production"
            required
            value={typed}
            onChange={({ target }) => setTyped(target.value)}
            {...NAME_RULE}
          />
          <button type="submit" className="button" aria-disabled={save.isPending}>
            Point at v{version} {candidate === best ? "" : candidate}
          </button>
        </Form>
      )}
      <Refusal error={save.error} />
    </Card>
  );
}
