import { ApiError, Client } from "@modelbuilder/client";
import { MutationCache, QueryClient } from "@tanstack/react-query";

/** It holds no key: the browser asks for one and adds it to every request. */
export const client = new Client({ url: location.origin });

/** Whether asking again would only get the same answer. */
export function isRefusal(error: unknown): boolean {
  return error instanceof ApiError && error.status < 500;
}

export const cache: QueryClient = new QueryClient({
  mutationCache: new MutationCache({ onSuccess: () => refresh() }),
  defaultOptions: {
    queries: {
      retry: (failures, error) => failures < 1 && !isRefusal(error),
      // The service is often on this machine, where it answers whether or not the browser is online.
      networkMode: "always",
      // The copy that it makes would lose a column named __proto__.
      structuralSharing: false,
    },
    mutations: { networkMode: "always" },
  },
});

/** Reloads whatever is on show. Changes are rare and reads are cheap, so nothing tracks what touches what. */
export function refresh(): void {
  void cache.invalidateQueries();
}
