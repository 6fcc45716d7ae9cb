import { ApiError } from "@modelbuilder/client";
import type { UseQueryResult } from "@tanstack/react-query";
import { CircleAlert, Info, type LucideIcon, TriangleAlert } from "lucide-react";
import type { ReactNode } from "react";

const ICONS = { bad: CircleAlert, warn: TriangleAlert, info: Info };

interface NoticeProps {
  tone: keyof typeof ICONS;
  title?: string;
  children?: ReactNode;
}

export function Notice({ tone, title, children }: NoticeProps): ReactNode {
  const Icon = ICONS[tone];
  return (
    <div className={`notice ${tone}`} role={tone === "bad" ? "alert" : "status"}>
      <Icon />
      <div>
        {title && <strong>{title}</strong>}
        {children}
      </div>
    </div>
  );
}

export function Refusal({ error }: { error: { message: string } | null }): ReactNode {
  if (!error) return null;
  return (
    <Notice tone="bad">
      <p>{error.message}</p>
    </Notice>
  );
}

interface EmptyProps {
  icon?: LucideIcon;
  title: string;
  action?: ReactNode;
  children?: ReactNode;
}

export function Empty({ icon: Icon, title, action, children }: EmptyProps): ReactNode {
  return (
    <div className="empty">
      {Icon && <Icon />}
      <strong>{title}</strong>
      {children && <p className="muted">{children}</p>}
      {action}
    </div>
  );
}

export function Loading(): ReactNode {
  return (
    <div className="loading" role="status" aria-label="Loading">
      <span />
      <span />
      <span />
    </div>
  );
}

interface LoadedProps<T> {
  query: UseQueryResult<T>;
  /** Stands in for the heading of a view that makes its own from the data. */
  header?: ReactNode;
  children: (data: T) => ReactNode;
}

/** Shows a query's data, or why there is none. Data that could not be refreshed stays, and says so. */
export function Loaded<T>({ query, header, children }: LoadedProps<T>): ReactNode {
  const { data, error, isPlaceholderData, refetch } = query;
  if (error instanceof ApiError && error.status === 404) {
    return (
      <>
        {header}
        <Empty title="Not found">{error.message}</Empty>
      </>
    );
  }
  return (
    <>
      {data === undefined && header}
      {error && (
        <Notice
          tone="bad"
          title={data === undefined ? "This could not be loaded" : "This may be out of date"}
        >
          <p>{error.message}</p>
          <button type="button" className="button" onClick={() => refetch()}>
            Try again
          </button>
        </Notice>
      )}
      {isPlaceholderData && <span className="unseen superseded">Loading</span>}
      {data === undefined ? !error && <Loading /> : children(data)}
    </>
  );
}
