import { Component, type ReactNode } from "react";
import { Notice } from "../ui/states.tsx";

/** Keeps the navigation alive when a view breaks, as it does when an upgrade has replaced its files. */
export class ErrorBoundary extends Component<{ children: ReactNode }, { message: string | null }> {
  override state = { message: null };

  static getDerivedStateFromError(error: unknown): { message: string } {
    return { message: String(error) };
  }

  override render(): ReactNode {
    if (this.state.message === null) return this.props.children;
    return (
      <Notice tone="bad" title="This view could not be shown">
        <p>{this.state.message}</p>
        <button type="button" className="button" onClick={() => location.reload()}>
          Reload the page
        </button>
      </Notice>
    );
  }
}
