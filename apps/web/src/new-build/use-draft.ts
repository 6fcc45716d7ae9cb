import type { BuildRequestInput } from "@modelbuilder/contracts";
import { useState } from "react";
import { useLocation } from "react-router";
import { type Draft, type DraftProps, draftOf } from "./draft.ts";

// By the form's address. They live outside the view, so that a look at a table costs nobody their script.
const unsent = new Map<string, Draft>();

interface KeptDraft extends DraftProps {
  /** Whether the form opened on an earlier visit's input. */
  isResumed: boolean;
  discard: () => void;
}

export function useDraft(start: BuildRequestInput): KeptDraft {
  const { search } = useLocation();
  const [isResumed, setResumed] = useState(unsent.has(search));
  const [draft, setDraft] = useState(() => unsent.get(search) ?? draftOf(start));
  return {
    draft,
    isResumed,
    onChange(changes: Partial<Draft>): void {
      const next = { ...draft, ...changes };
      unsent.set(search, next);
      setDraft(next);
    },
    discard(): void {
      unsent.delete(search);
      setResumed(false);
      setDraft(draftOf(start));
    },
  };
}
