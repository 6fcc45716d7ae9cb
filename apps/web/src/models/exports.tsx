import type { Download } from "@modelbuilder/client";
import { useMutation } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { client } from "../api/client.ts";
import { Refusal } from "../ui/states.tsx";

const FORMATS = [
  ["spark", "Export for Spark"],
  ["json", "Export as JSON"],
] as const;

/** A browser hides why a download was refused, as an export may well be, so the service is asked first. */
async function save(file: Download): Promise<void> {
  await (await file.open()).cancel();
  Object.assign(document.createElement("a"), { href: file.url, download: "" }).click();
}

export function Exports({ modelRef, candidate }: { modelRef: string; candidate: string }): ReactNode {
  const download = useMutation({ mutationFn: save });
  return (
    <>
      <div className="row">
        {FORMATS.map(([format, text]) => (
          <button
            key={format}
            type="button"
            className="button"
            aria-disabled={download.isPending}
            onClick={() =>
              download.isPending || download.mutate(client.models.export(modelRef, format, { candidate }))
            }
          >
            {text}
          </button>
        ))}
      </div>
      <Refusal error={download.error} />
    </>
  );
}
