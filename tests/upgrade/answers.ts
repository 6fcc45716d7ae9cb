import { MongoClient } from "mongodb";

export type Json = ReturnType<typeof JSON.parse>;

/** A request, and what the release answered. */
export interface Exchange {
  path: string;
  /** With a body it is a POST. */
  json?: unknown;
  answer: { status: number; body: Json };
}

/** Of a refusal, only what a program may branch on: its wording is free to improve. */
export async function ask(url: string, path: string, json?: unknown): Promise<Exchange["answer"]> {
  const post = {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify(json),
  };
  const response = await fetch(url + path, json === undefined ? {} : post);
  const { status } = response;
  if (!response.ok) return { status, body: { code: (await response.json()).code } };
  const isJson = response.headers.get("content-type")?.startsWith("application/json");
  return { status, body: await (isJson ? response.json() : response.text()) };
}

export async function record(url: string, path: string, json?: unknown): Promise<Exchange> {
  return { path, json, answer: await ask(url, path, json) };
}

export async function read(url: string, path: string) {
  const { status, body } = await ask(url, path);
  if (status !== 200) throw new Error(`GET ${path} answered ${status} ${body.code}.`);
  return body;
}

/** Every path that reads something stored. */
export async function storedPaths(url: string) {
  const paths = ["/datasets", "/jobs", "/jobs?status=failed", "/jobs?kind=build&limit=3&offset=1", "/models"];
  paths.push("/projects", "/leaderboard", "/leaderboard?project=retention&metric=accuracy");
  paths.push("/leaderboard?experiment=depths", "/leaderboard?tag=first", "/jobs?model=churn");
  paths.push("/datasets/deleted", "/models/deleted", "/models/churn@production", "/models/churn@staging");
  const rows = (path: string) =>
    ["limit=1000", "offset=7&limit=3", "format=csv"].map((query) => path + query);

  for (const { name } of (await read(url, "/datasets")).items) {
    paths.push(
      `/datasets/${name}`,
      `/datasets/${name}/rows?format=jsonl`,
      ...rows(`/datasets/${name}/rows?`),
    );
  }
  for (const { id, candidates } of (await read(url, "/jobs?limit=1000")).items) {
    paths.push(`/jobs/${id}`, `/jobs/${id}/logs`, ...rows(`/jobs/${id}/predictions?`));
    for (const candidate of candidates) paths.push(`/jobs/${id}/predictions?candidate=${candidate.id}`);
  }
  for (const { ref, candidate } of await savedCandidates(url)) {
    paths.push(`/models/${ref}`, `/models/${ref}/explain?candidate=${candidate}`);
  }
  return [...new Set(paths)];
}

/** Each trained candidate of each version. */
export async function savedCandidates(url: string) {
  const found: { ref: string; candidate: string; model: Json }[] = [];
  for (const { name } of (await read(url, "/models")).items) {
    for (const version of (await read(url, `/models/${name}`)).versions) {
      const ref = `${name}@${version}`;
      const model = await read(url, `/models/${ref}`);
      for (const { id, status } of model.candidates) {
        if (status === "succeeded") found.push({ ref, candidate: id, model });
      }
    }
  }
  return found;
}

/** The documents of each prediction collection, as a program that reads MongoDB itself gets them. */
export async function predictionCollections(mongoUrl: string) {
  const mongo = new MongoClient(mongoUrl);
  try {
    const found: Record<string, unknown[]> = {};
    for (const collection of await mongo.db("modelbuilder_predictions").collections()) {
      found[collection.collectionName] = await collection.find().sort({ _id: 1 }).toArray();
    }
    return JSON.parse(JSON.stringify(found)) as typeof found;
  } finally {
    await mongo.close();
  }
}
