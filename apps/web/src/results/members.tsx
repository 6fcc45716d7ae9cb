import { type Member, WHY_ENSEMBLE_LEADS } from "@modelbuilder/contracts";
import type { ReactNode } from "react";
import { percent } from "../format.ts";

export function Members({
  members,
  onChoose,
}: {
  members: Member[];
  onChoose: (id: string) => void;
}): ReactNode {
  return (
    <div className="stack close">
      <p className="row members">
        <span className="hint">The ensemble’s members:</span>
        {members.map(({ id, weight }) => (
          <button key={id} type="button" className="tag" onClick={() => onChoose(id)}>
            {id} <strong>{percent(weight)}</strong>
          </button>
        ))}
      </p>
      <p className="hint">{WHY_ENSEMBLE_LEADS}</p>
    </div>
  );
}
