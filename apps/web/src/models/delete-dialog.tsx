import type { Model } from "@modelbuilder/contracts";
import { type ReactNode, useState } from "react";
import { useNavigate } from "react-router";
import { client } from "../api/client.ts";
import { versionRef } from "../format.ts";
import { Dialog } from "../ui/dialog.tsx";
import { Checkbox } from "../ui/fields.tsx";
import { aliasesOf } from "./aliases.tsx";

export function DeleteDialog({ model, onClose }: { model: Model; onClose: () => void }): ReactNode {
  const [force, setForce] = useState(false);
  const navigate = useNavigate();
  const aliases = aliasesOf(model, model.version);
  async function remove(): Promise<void> {
    await client.models.delete(versionRef(model), { force });
    await navigate("/models");
  }
  return (
    <Dialog
      title={`Delete ${model.name} v${model.version}?`}
      action="Delete"
      danger
      onSubmit={remove}
      onClose={onClose}
    >
      <p>All of this version's candidates go, and cannot be brought back.</p>
      {aliases.length > 0 && (
        <Checkbox checked={force} onChange={setForce}>
          Delete it although it is in use as {aliases.join(", ")}
        </Checkbox>
      )}
    </Dialog>
  );
}
