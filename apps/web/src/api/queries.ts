import type {
  ClassifierInfo,
  Dataset,
  Explanation,
  Job,
  Model,
  Project,
  Role,
  WorkerInfo,
} from "@modelbuilder/contracts";
import { type UseQueryOptions, type UseQueryResult, useQuery } from "@tanstack/react-query";
import { client } from "./client.ts";

/** The most that a list route gives at once. Lists that also fill a menu are read whole. */
export const WHOLE_LIST = { limit: 10_000 };
export const LIVE_MS = 2000;

export function useSession(): UseQueryResult<{ role: Role; keys: boolean }> {
  return useQuery({ queryKey: ["session"], queryFn: () => client.session(), staleTime: "static" });
}

/** Only spares people a refusal. The gateway is what enforces roles. */
export function useCan(needed: "write" | "admin"): boolean {
  const role = useSession().data?.role;
  return role === "admin" || role === needed;
}

export const datasetsQuery = {
  queryKey: ["datasets"],
  queryFn: async (): Promise<Dataset[]> => (await client.datasets.list(WHOLE_LIST)).items,
};

export function useDataset(name: string): UseQueryResult<Dataset> {
  return useQuery({
    queryKey: ["dataset", name],
    queryFn: () => client.datasets.get(name),
    enabled: name !== "",
  });
}

export function jobQuery(id: string): UseQueryOptions<Job> {
  return { queryKey: ["job", id], queryFn: () => client.jobs.get(id) };
}

export function useModel(ref: string): UseQueryResult<Model> {
  return useQuery({ queryKey: ["model", ref], queryFn: () => client.models.get(ref) });
}

export function explanationQuery(ref: string, candidate: string): UseQueryOptions<Explanation> {
  return {
    queryKey: ["explanation", ref, candidate],
    queryFn: () => client.models.explain(ref, { candidate }),
    staleTime: Infinity,
  };
}

export function useProjects(): UseQueryResult<Project[]> {
  return useQuery({ queryKey: ["projects"], queryFn: async () => (await client.projects(WHOLE_LIST)).items });
}

export function useClassifiers(): UseQueryResult<ClassifierInfo[]> {
  return useQuery({
    queryKey: ["classifiers"],
    queryFn: async () => (await client.classifiers()).items,
    staleTime: "static",
  });
}

export function useClassifierName(): (id: string) => string {
  const { data } = useClassifiers();
  return (id) => data?.find((classifier) => classifier.id === id)?.name ?? id;
}

export function useWorkers(): UseQueryResult<WorkerInfo[]> {
  return useQuery({
    queryKey: ["workers"],
    queryFn: async () => (await client.workers(WHOLE_LIST)).items,
    refetchInterval: LIVE_MS,
  });
}
