import { useSearchParams } from "react-router";

type Changes = Record<string, string>;

/** A view's own state, kept in its address so that it can be shared. An empty value leaves the address. */
export function useAddress(): [read: (name: string) => string, change: (changes: Changes) => void] {
  const [params, setParams] = useSearchParams();
  const change = (changes: Changes): void => {
    const merged = Object.entries({ ...Object.fromEntries(params), ...changes });
    setParams(
      merged.filter(([, value]) => value !== ""),
      { replace: true },
    );
  };
  return [(name) => params.get(name) ?? "", change];
}

export function addressWith(path: string, query: Changes): string {
  return `${path}?${new URLSearchParams(query)}`;
}
