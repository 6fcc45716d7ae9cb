import { type ReactNode, useEffect, useState } from "react";
import { duration } from "../format.ts";

function useNow(everyMs: number | null): number {
  const [now, setNow] = useState(Date.now);
  useEffect(() => {
    if (everyMs === null) return;
    const timer = setInterval(() => setNow(Date.now()), everyMs);
    return () => clearInterval(timer);
  }, [everyMs]);
  return now;
}

function ago(date: Date, now: number): string {
  const minutes = Math.floor((now - date.getTime()) / 60_000);
  if (minutes < 1) return "just now";
  if (minutes < 60) return `${minutes} min ago`;
  if (minutes < 24 * 60) return `${Math.floor(minutes / 60)} h ago`;
  return date.toLocaleDateString("en", { dateStyle: "medium" });
}

export function Ago({ time }: { time: string }): ReactNode {
  const date = new Date(time);
  return (
    <time dateTime={time} title={date.toLocaleString()}>
      {ago(date, useNow(30_000))}
    </time>
  );
}

/** Counts on until `to` is known. */
export function Elapsed({ from, to }: { from: string | null; to: string | null }): ReactNode {
  const now = useNow(to ? null : 500);
  const end = to ? Date.parse(to) : now;
  return duration(from ? Math.max(0, end - Date.parse(from)) / 1000 : null);
}
