import { once } from "node:events";
import { type AddressInfo, connect } from "node:net";
import { setImmediate as endOfTurn } from "node:timers/promises";
import Fastify from "fastify";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { acceptNewcomersFirst } from "../src/http/newcomers.ts";
import { shareReads } from "../src/shared-reads.ts";
import { type Bench, PEOPLE, startBench, type TestGateway } from "./support.ts";

describe("clients that arrive together", () => {
  /** For each request, how many connections had been accepted when it was handled. */
  async function arrive(clients: number) {
    const app = Fastify();
    onTestFinished(() => app.close());
    acceptNewcomersFirst(app);
    let accepted = 0;
    const seen: number[] = [];
    app.server.on("connection", () => accepted++);
    app.get("/", async () => seen.push(accepted));
    await app.listen({ host: "127.0.0.1", port: 0 });
    const sockets = Array.from({ length: clients }, () => {
      const socket = connect((app.server.address() as AddressInfo).port, "127.0.0.1");
      socket.write("GET / HTTP/1.1\r\nhost: localhost\r\nconnection: close\r\n\r\n");
      return once(socket.resume(), "close");
    });
    await Promise.all(sockets);
    return seen;
  }

  test("are all accepted before the first is served", async () => {
    expect(await arrive(50)).toEqual(Array(50).fill(50));
  });

  test("are all served, even when they are more than one hold takes", async () => {
    expect(await arrive(150)).toHaveLength(150);
  });
});

describe("reads that are asked for together", () => {
  let bench: Bench;
  let gateway: TestGateway;
  const upload = async (name: string) => (await gateway.send(`PUT /datasets/${name}`, { body: PEOPLE })).body;

  beforeAll(async () => {
    bench = await startBench();
    gateway = await bench.gateway();
  });
  afterAll(() => bench.stop());

  test("share one query, and each gets its own answer", async () => {
    const [ready, importing] = [await upload("ready"), await upload("importing")];
    await bench.finishImport(ready);
    const reads = shareReads(bench.store);
    const getMany = vi.spyOn(bench.store.jobs, "getMany");
    onTestFinished(() => getMany.mockRestore());
    const jobs = await Promise.all([importing.id, "none", ready.id, importing.id].map(reads.job));
    expect(jobs.map((job) => job?._id ?? null)).toEqual([importing.id, null, ready.id, importing.id]);
    expect(getMany).toHaveBeenCalledTimes(1);
    expect(await Promise.all(["importing", "none", "ready"].map(reads.pin))).toEqual([
      { ref: { name: "importing", revision: importing.id }, columns: null },
      null,
      { ref: { name: "ready", revision: ready.id }, columns: ["age", "city", "churn"] },
    ]);
  });

  test("never join a query that has begun, whose answer may be out of date", async () => {
    const { id } = await upload("cancelled");
    const before = await bench.store.jobs.getMany([id]);
    let answer = () => {};
    const slow = new Promise<typeof before>((resolve) => {
      answer = () => resolve(before);
    });
    vi.spyOn(bench.store.jobs, "getMany").mockReturnValueOnce(slow);
    const reads = shareReads(bench.store);
    const early = reads.job(id);
    await endOfTurn();
    await bench.store.jobs.cancel(id);
    const late = reads.job(id);
    answer();
    expect([(await early)?.status, (await late)?.status]).toEqual(["queued", "cancelled"]);
  });

  test("fail together, and the next ones are tried anew", async () => {
    vi.spyOn(bench.store.jobs, "countQueued").mockRejectedValueOnce(new Error("away"));
    const reads = shareReads(bench.store);
    const together = await Promise.allSettled([reads.countQueued(), reads.countQueued()]);
    expect(together.map(({ status }) => status)).toEqual(["rejected", "rejected"]);
    expect(await reads.countQueued()).toBe(await bench.store.jobs.countQueued());
  });
});
