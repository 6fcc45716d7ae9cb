import type { Model } from "@modelbuilder/contracts";
import { X } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "react-router";
import { client } from "../api/client.ts";
import { useCan } from "../api/queries.ts";
import { figure } from "../format.ts";
import { Dialog, DialogButton } from "../ui/dialog.tsx";
import { Card } from "../ui/layout.tsx";
import { AliasForm } from "./alias-form.tsx";
import type { Selected } from "./selected.ts";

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

export function Aliases({ model, candidate, threshold }: Selected): ReactNode {
  const { name, version, best } = model;
  const canWrite = useCan("write");
  const aliases = Object.entries(model.aliases);
  return (
    <Card title="Aliases" hint="Names that stay while versions change.">
      {aliases.length === 0 && !canWrite && <p className="muted">None.</p>}
      <ul className="entries">
        {aliases.map(([alias, target]) => (
          <li key={alias} className="spread">
            <span>
              <span className="tag strong">{alias}</span> →{" "}
              <Link to={`/models/${name}@${alias}`}>
                v{target.version} {target.candidate}
              </Link>
              {target.threshold !== undefined && (
                <span className="hint"> at threshold {figure(target.threshold)}</span>
              )}
            </span>
            {canWrite && <RemoveAlias name={name} alias={alias} />}
          </li>
        ))}
      </ul>
      <AliasForm
        name={name}
        target={{ version, candidate: candidate === best ? undefined : candidate, threshold }}
      >
        Point at v{version} {candidate === best ? "" : candidate}
      </AliasForm>
    </Card>
  );
}
