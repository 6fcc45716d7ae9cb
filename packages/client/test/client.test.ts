import { once } from "node:events";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { afterEach, expect, test, vi } from "vitest";
import { ApiError, Client, ConnectionError } from "../src/index.ts";

type Answer = (response: ServerResponse, request: IncomingMessage) => unknown;

let server: Server;
afterEach(() => {
  server.closeAllConnections();
  server.close();
});

/** A server that gives these answers in turn, and the last one from then on. */
async function serve(...answers: Answer[]) {
  const requests: { url: URL; headers: IncomingMessage["headers"] }[] = [];
  server = createServer((request, response) => {
    requests.push({ url: new URL(request.url ?? "", "http://test"), headers: request.headers });
    (answers[requests.length - 1] ?? answers.at(-1))?.(response, request);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;
  return { client: new Client({ url, apiKey: "secret" }), requests };
}

const job = (status: string, more = {}) => JSON.stringify({ id: "j1", status, ...more });
const event = (status: string, more = {}) => `data: ${job(status, more)}\n\n`;
const answer =
  (body: string, status = 200): Answer =>
  (response) =>
    response.writeHead(status).end(body);

async function collect<T>(items: AsyncIterable<T>) {
  const all: T[] = [];
  for await (const item of items) all.push(item);
  return all;
}

test("an upload carries its options, with JSON for a list that commas would spoil", async () => {
  const { client, requests } = await serve(answer(job("queued"), 201));
  await client.datasets.upload("t", new Blob(["1,2"]), {
    header: false,
    columns: ["a,b", "c"],
    null_values: ["NA", "?"],
    types: [{ column: "zip", type: "text" }],
    idempotencyKey: "once",
  });
  expect(Object.fromEntries(requests[0]?.url.searchParams ?? [])).toEqual({
    header: "false",
    columns: '["a,b","c"]',
    null_values: "NA,?",
    types: "zip:text",
  });
  expect(requests[0]?.headers).toMatchObject({ authorization: "Bearer secret", "idempotency-key": "once" });
});

test("a stream is sent while it is still being made", async () => {
  let received = "";
  const { client } = await serve((response, request) => {
    request.on("data", (chunk) => {
      received += chunk;
    });
    request.on("end", () => response.end(job("queued")));
  });
  async function* file() {
    yield Buffer.from("a,b\n");
    await vi.waitUntil(() => received === "a,b\n", { timeout: 20_000 });
    yield Buffer.from("1,2\n");
  }
  await client.datasets.upload("t", Readable.from(file()));
  expect(received).toBe("a,b\n1,2\n");
});

test("a long wait is made of short ones, and submits once", async () => {
  const { client, requests } = await serve(
    answer(job("queued"), 201),
    answer(job("running")),
    answer(job("failed")),
  );
  const ended = await client.models.build({ training_filename: "t", label: "y" }, { wait: Infinity });
  expect(ended.status).toBe("failed");
  expect(requests.map(({ url }) => url.pathname + url.search)).toEqual([
    "/models?wait=50",
    "/jobs/j1?wait=50",
    "/jobs/j1?wait=50",
  ]);
});

test("following outlasts a broken stream and a 503, and stops when the job ends", async () => {
  let broken: ServerResponse | undefined;
  const { client, requests } = await serve(
    (response) => {
      broken = response;
      response.write(`:\n\n${event("queued")}data: {"cut`);
    },
    answer("", 503),
    (response) => response.write(event("running") + event("succeeded")),
  );
  const onDisconnect = vi.fn();
  const seen = [];
  for await (const { status } of client.jobs.follow("j1", { onDisconnect })) {
    seen.push(status);
    broken?.destroy();
  }
  expect(seen).toEqual(["queued", "running", "succeeded"]);
  expect(onDisconnect).toHaveBeenCalledTimes(2);
  expect(requests).toHaveLength(3);
});

test("an event may be split anywhere, even inside a character or a line end", async () => {
  await serve();
  const bytes = Buffer.from(event("succeeded", { dataset: "größe" }).replaceAll("\n", "\r\n"));
  const body = Readable.toWeb(Readable.from([...bytes].map((byte) => Uint8Array.of(byte))));
  const client = new Client({ url: "", fetch: async () => new Response(body) });
  expect(await collect(client.jobs.follow("j1"))).toMatchObject([{ dataset: "größe" }]);
});

test("following ends at a refusal, at the end of its patience, and on abort", async () => {
  const { client } = await serve(answer("", 404), answer("", 503));
  await expect(collect(client.jobs.follow("j1"))).rejects.toMatchObject({ status: 404 });
  await expect(collect(client.jobs.follow("j1", { patience: 0.1 }))).rejects.toMatchObject({ status: 503 });
  const abort = new AbortController();
  const options = { signal: abort.signal, onDisconnect: () => abort.abort() };
  await expect(collect(client.jobs.follow("j1", options))).rejects.toMatchObject({ name: "AbortError" });
});

test("errors carry the problem document, or say what happened without one", async () => {
  const problem = {
    type: "about:blank",
    title: "Not Found",
    status: 404,
    code: "unknown",
    detail: "No such.",
  };
  const { client } = await serve(answer(JSON.stringify(problem), 404), answer("<html>", 502), (response) =>
    response.destroy(),
  );
  const refusal = await client.datasets.get("t").catch((error) => error);
  expect(refusal).toBeInstanceOf(ApiError);
  expect(refusal).toMatchObject({ message: "No such.", code: "unknown", problem });
  await expect(client.datasets.get("t")).rejects.toThrow("The service answered 502 Bad Gateway.");
  await expect(client.datasets.get("t")).rejects.toBeInstanceOf(ConnectionError);
});

test("a name stays inside its own path segment", async () => {
  const { client, requests } = await serve(answer("{}"));
  await client.saveProject("a/b?c#d", {});
  expect(requests[0]?.url.pathname).toBe("/projects/a%2Fb%3Fc%23d");
  await expect(async () => client.models.deleteAlias("churn", "..")).rejects.toThrow(
    "cannot be used as a name",
  );
});

test("a download is requested only when it is opened", async () => {
  const { client, requests } = await serve(answer("a\n1\n"));
  const file = client.jobs.downloadPredictions("j1", "csv", { candidate: "rf" });
  expect(file.url).toMatch(/\d\/jobs\/j1\/predictions\?candidate=rf&format=csv$/);
  expect(await text(await file.open())).toBe("a\n1\n");
  expect(requests).toHaveLength(1);
});

test("a page from another server is named as such", async () => {
  const { client } = await serve(answer("<html>Sign in</html>"));
  const error = await client.jobs.list().catch((cause) => cause);
  expect(error).toBeInstanceOf(ApiError);
  expect(error).toMatchObject({ code: "http_error", message: expect.stringContaining("is not JSON") });
});
