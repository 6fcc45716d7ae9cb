import type { ReactNode } from "react";
import { Link } from "react-router";
import { useCan } from "../api/queries.ts";

/** The way out of every view that is empty for want of a build. */
export function StartBuild(): ReactNode {
  return (
    useCan("write") && (
      <Link className="button primary" to="/new">
        Start a build
      </Link>
    )
  );
}
