import type { RevisionContents, RevisionRef } from "@modelbuilder/store";

export interface MadeDataset {
  ref: RevisionRef;
  contents: RevisionContents;
  /** Set when the rows also become a collection: its document with `_id` 0. */
  collectionHead: object | null;
}
