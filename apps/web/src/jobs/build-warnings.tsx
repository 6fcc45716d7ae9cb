import { type BuildRequest, type Cure, carriesCode, type Warning } from "@modelbuilder/contracts";
import { useMutation } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { useNavigate } from "react-router";
import { client } from "../api/client.ts";
import { useCan } from "../api/queries.ts";
import { Refusal } from "../ui/states.tsx";
import { Warnings } from "../ui/warnings.tsx";
import { jobAddress } from "./describe.ts";

/** A build's warnings. One click on a cure builds again with it. */
export function BuildWarnings({ warnings, request }: { warnings: Warning[]; request: object }): ReactNode {
  const earlier = request as BuildRequest;
  const isAllowed = useCan(carriesCode(earlier) ? "admin" : "write");
  const navigate = useNavigate();
  const build = useMutation({
    mutationFn: (cure: Cure) => client.models.build({ ...earlier, note: undefined, ...cure }),
  });
  const cureButton = ({ cure }: Warning): ReactNode =>
    cure &&
    isAllowed &&
    "training_filename" in request && (
      <button
        type="button"
        className="button"
        title={JSON.stringify(cure)}
        aria-disabled={build.isPending}
        onClick={() =>
          build.isPending || build.mutate(cure, { onSuccess: (job) => navigate(jobAddress(job)) })
        }
      >
        Fix and build again
      </button>
    );
  return (
    <>
      <Warnings warnings={warnings} action={cureButton} />
      <Refusal error={build.error} />
    </>
  );
}
