import { once } from "node:events";
import { request } from "node:http";
import { PassThrough, Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { jobSchema } from "@modelbuilder/contracts";
import type { JobOf } from "@modelbuilder/store";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { saveModel } from "./saved-model.ts";
import { type Bench, expectProblem, PEOPLE, startBench, type TestGateway } from "./support.ts";

const BUILD = { training_filename: "people", label: "churn" };
let bench: Bench;
let gateway: TestGateway;
let other: TestGateway;
let peopleFile: string;

const upload = async (name: string, body = PEOPLE) =>
  (await gateway.send(`PUT /datasets/${name}`, { body })).body;
const build = async (fields = {}) =>
  (await gateway.send("POST /models", { json: { ...BUILD, ...fields } })).body;
const countJobs = async () => (await gateway.send("GET /jobs?limit=0")).body.total;

beforeAll(async () => {
  bench = await startBench();
  gateway = await bench.gateway({ MAX_UPLOAD_BYTES: "100000", MAX_SCRIPT_BYTES: "1000000" });
  other = await bench.gateway();
  peopleFile = await bench.finishImport(await upload("people"));
  await bench.finishImport(await upload("unlabelled", "age,city\n1,Oslo\n"));
});
afterAll(() => bench.stop());

describe("uploads", () => {
  test.each(["application/json", "multipart/form-data", "not a type"])(
    "the body is stored as it is, sent as %s",
    async (type) => {
      const { body, status, headers } = await gateway.send("PUT /datasets/any", {
        body: PEOPLE,
        headers: { "content-type": type },
      });
      expect([status, headers.location]).toEqual([201, `/jobs/${body.id}`]);
      const job = (await bench.store.jobs.get(body.id)) as JobOf<"import">;
      expect(await text(bench.store.files.read(job.upload as string))).toBe(PEOPLE);
    },
  );

  test("options arrive with their types", async () => {
    const query = new URLSearchParams({
      header: "false",
      skip_rows: "2",
      header_rows: "2",
      trim: "false",
      local_times: "true",
      member: "a.csv",
      columns: '["a,b","c:d"]',
      null_values: "[x],-",
      types: "c:d:text",
    });
    expect((await upload(`options?${query}`)).request).toEqual({
      name: "options",
      header: false,
      skip_rows: 2,
      header_rows: 2,
      trim: false,
      local_times: true,
      member: "a.csv",
      columns: ["a,b", "c:d"],
      null_values: ["[x]", "-"],
      types: [{ column: "c:d", type: "text" }],
    });
  });

  test.each([
    ["a?delimeter=;", PEOPLE, 422, "invalid_request", 'Did you mean "delimiter"?'],
    ["a?types=zip:txt", PEOPLE, 422, "invalid_request", 'Did you mean "text"?'],
    ["..%2Fup", PEOPLE, 422, "invalid_request", "letters and digits"],
    ["a", "", 422, "empty_file", "empty"],
    ["a", "x".repeat(5_000_000), 413, "upload_too_large", "MAX_UPLOAD_BYTES"],
  ])("%s is refused (%#)", (path, body, status, code, detail) =>
    expectProblem(gateway.send(`PUT /datasets/${path}`, { body }), status, code, detail),
  );

  test("a stream is refused as it passes the limit, before it ends", async () => {
    const body = new PassThrough();
    body.write(Buffer.alloc(150_000));
    await expectProblem(gateway.send("PUT /datasets/endless", { body }), 413, "upload_too_large");
    body.end();
  });

  test.each([
    [PEOPLE.length, "continue"],
    [200_000, "response"],
  ])("a client that announces %i bytes and waits first gets a %s", async (length, event) => {
    const headers = { expect: "100-continue", "content-length": length };
    const put = request(`${gateway.url}/datasets/announced`, { method: "PUT", headers }).on(
      "error",
      () => {},
    );
    put.flushHeaders();
    const first = await Promise.race(
      ["continue", "response"].map((name) =>
        once(put, name).then(
          () => name,
          () => "",
        ),
      ),
    );
    expect(first).toBe(event);
    put.destroy();
  });

  test("an upload that is cut off makes no job", async () => {
    const own = await bench.gateway();
    const before = await countJobs();
    const put = request(`${own.url}/datasets/cut`, { method: "PUT", headers: { expect: "100-continue" } });
    put.on("error", () => {}).flushHeaders();
    await once(put, "continue");
    put.write(PEOPLE, () => put.destroy());
    await own.stop();
    expect(await countJobs()).toBe(before);
  });

  test("a URL must be http or https, and its secrets are not shown", async () => {
    const post = (url: string) => gateway.send("POST /datasets", { json: { name: "remote", url } });
    await expectProblem(post("file:///etc/passwd"), 422, "invalid_url");
    const { body } = await post(`${gateway.url.replace("//", "//me:secret@")}/a.csv?token=secret`);
    expect(body.request.url).toBe(`${gateway.url}/a.csv`);
  });
});

describe("datasets", () => {
  test("rows come as a page or a download", async () => {
    const page = await gateway.send("GET /datasets/people/rows?offset=1&limit=1");
    expect(page.body).toMatchObject({ items: [{ age: 45, city: "Lima" }], total: 3 });
    const csv = await gateway.send("GET /datasets/people/rows?format=csv");
    expect(csv.headers["content-disposition"]).toBe('attachment; filename="people.csv"');
    expect(csv.text).toContain("52,'=1+1,");
  });

  test("one that is importing names its job, can be built on, and can be waited for", async () => {
    const job = await upload("slow");
    await expectProblem(gateway.send("GET /datasets/slow"), 409, "dataset_not_ready", job.id);
    const { id } = await build({ training_filename: "slow" });
    expect(await bench.store.jobs.get(id)).toMatchObject({ inputs: { training: { revision: job.id } } });
    const waiting = gateway.send("GET /datasets/slow?wait=20");
    await bench.finishImport(job);
    expect((await waiting).body).toMatchObject({ rows: 3, revision: job.id });
  });

  test("one whose only import failed gives the cause", async () => {
    const error = { code: "binary_file", message: "It is a picture." };
    await bench.store.jobs.end({ _id: (await upload("broken")).id }, { status: "failed", error });
    await expectProblem(gateway.send("GET /datasets/broken"), 404, "unknown_dataset", error.message);
    expect(await build({ training_filename: "broken" })).toMatchObject({
      status: 422,
      detail: expect.stringContaining(error.message),
    });
  });

  test("deleting one cancels the import that would bring it back", async () => {
    await bench.finishImport(await upload("gone"));
    const pending = await upload("gone");
    expect((await gateway.send("GET /datasets/gone")).status).toBe(200);
    expect((await gateway.send("DELETE /datasets/gone")).status).toBe(204);
    expect((await gateway.send(`GET /jobs/${pending.id}`)).body.status).toBe("cancelled");
    await expectProblem(gateway.send("DELETE /datasets/gone"), 404, "unknown_dataset");
  });
});

describe("a build is refused at submission", () => {
  const code = { preprocessor_code: "pass" };
  const scale = (column: string) => ({ op: "scale", columns: [column] });
  test.each([
    [{ training_filename: "peeple" }, "unknown_dataset", 'Did you mean "people"?'],
    [{ test_filename: "none" }, "unknown_dataset", "test_filename: there is no dataset"],
    [{ classificators_list: ["rff"] }, "unknown_classifier", "lr, dt, rf"],
    [{ classificators_list: [] }, "no_classifiers", "lr, dt, rf"],
    [
      { classificators_list: [{ classifier: "rf", params: { maxdept: 1 } }] },
      "unknown_parameter",
      '"maxDepth"',
    ],
    [
      { classificators_list: [{ classifer: "rf" }] },
      "invalid_request",
      'classificators_list[0]: there is no field "classifer". Did you mean "classifier"?',
    ],
    [
      { classificators_list: [{ classifier: "rf", grid: { maxDepth: 3 } }] },
      "invalid_request",
      "classificators_list[0].grid.maxDepth: it must be of type array",
    ],
    [{ lable: "churn" }, "invalid_request", 'Did you mean "label"? Valid choices: training_filename,'],
    [{ metric: "AUC" }, "invalid_request", 'Did you mean "auc"?'],
    [
      { steps: [{ op: "scal", columns: ["age"] }] },
      "invalid_request",
      'steps[0].op: "scal" is unknown. Did you mean "scale"?',
    ],
    [
      { steps: [{ op: "bucketize", columns: ["age"], bukets: 3 }] },
      "invalid_request",
      'Did you mean "buckets"?',
    ],
    [{ steps: [scale("age"), scale("agee")] }, "unknown_column", "steps[1].columns"],
    [{ label: null }, "label_required", "age, city, churn"],
    [{ label: "Churn" }, "unknown_column", 'Did you mean "churn"?'],
    [{ group_by: "chum" }, "unknown_column", 'group_by: "people" has no column "chum"'],
    [{ weight_column: "churn" }, "conflicting_fields", "weight_column names the label"],
    [
      { task: "regression", calibrate: true, classificators_list: ["lr"] },
      "conflicting_fields",
      "calibrate can only work with classes",
    ],
    [{ search: true, evaluation_fraction: 0 }, "conflicting_fields", "evaluation_fraction cannot be 0"],
    [{ exclude: ["town"] }, "unknown_column", "age, city, churn"],
    [{ evaluation_filename: "unlabelled" }, "unknown_column", '"unlabelled" has no column "churn"'],
    [{ folds: 3, evaluation_fraction: 0.1 }, "conflicting_fields", "Keep one"],
    [{ ...code, steps: [scale("age")] }, "conflicting_fields", "steps cannot go"],
    [{ ...code, evaluation_filename: "people" }, "conflicting_fields", "evaluation_filename cannot go"],
    [{ preprocessor_code: " " }, "invalid_request", "empty"],
  ])("for %j", (fields, errorCode, detail) =>
    expectProblem(gateway.send("POST /models", { json: { ...BUILD, ...fields } }), 422, errorCode, detail),
  );

  test("for its size", async () => {
    expect(await build({ preprocessor_code: "é".repeat(500_001) })).toMatchObject({
      status: 413,
      code: "script_too_large",
    });
    const grid = { maxIter: Array.from({ length: 500 }, (_, at) => at + 1) };
    const item = { classifier: "lr", grid, params: { thresholds: Array(5000).fill(1) } };
    expect(await build({ classificators_list: [item], project: "refused" })).toMatchObject({
      status: 413,
      code: "body_too_large",
    });
    expect((await gateway.send("GET /projects")).text).not.toContain("refused");
  });

  test("but not for nulls, or columns that its steps make", async () => {
    const steps = [
      { op: "string_to_index", columns: ["churn"] },
      { op: "normalizer", columns: ["age"], p: null },
    ];
    const job = await build({
      steps,
      label: "churn_index",
      test_filename: null,
      project: "p",
      experiment: "e",
    });
    expect(jobSchema.parse(job).candidates.map(({ id }) => id)).toEqual([
      "lr",
      "dt",
      "rf",
      "gb",
      "nb",
      "svc",
    ]);
    expect((await gateway.send("GET /projects")).body.items).toMatchObject([
      { name: "p", experiments: ["e"] },
    ]);
  });
});

describe("an Idempotency-Key", () => {
  test.each([
    ["POST /models", { json: BUILD }],
    ["PUT /datasets/once", { body: PEOPLE }],
    ["POST /datasets/people/transform", { json: { steps: [{ op: "drop", columns: ["age"] }], output: "t" } }],
    ["POST /models/saved/batch", { json: { dataset: "people", output: "b" } }],
  ])("makes one job of %s, sent to two gateways at once", async (line, call) => {
    await saveModel(bench.store, "saved");
    const before = await countJobs();
    const headers = { "idempotency-key": line };
    const answers = await Promise.all(
      [gateway, other, gateway, other].map((to) => to.send(line, { ...call, headers })),
    );
    expect(new Set(answers.map(({ status, body }) => `${status} ${body.id}`))).toEqual(
      new Set([`201 ${answers[0]?.body.id}`]),
    );
    expect(await countJobs()).toBe(before + 1);
    await expectProblem(
      gateway.send("PUT /datasets/else", { body: PEOPLE, headers }),
      409,
      "idempotency_key_reused",
    );
  });

  test("still gets its job when the queue is full", async () => {
    const call = { json: BUILD, headers: { "idempotency-key": "full" } };
    const { id } = (await gateway.send("POST /models", call)).body;
    const full = await bench.gateway({ MAX_QUEUED_JOBS: "1" });
    const refused = full.send("POST /models", { json: BUILD });
    await expectProblem(refused, 429, "queue_full");
    expect((await refused).headers["retry-after"]).toBe("10");
    expect((await full.send("POST /models", call)).body.id).toBe(id);
  });
});

describe("waiting", () => {
  async function events(from: TestGateway, id: string) {
    const response = await fetch(`${from.url}/jobs/${id}/events`);
    const statuses = text(Readable.fromWeb(response.body as never)).then((all) =>
      all
        .trim()
        .split("\n\n")
        .map((event) => JSON.parse(event.slice("data: ".length)).status),
    );
    return { statuses };
  }

  test("ends when the time is up", async () => {
    const { status, body } = await gateway.send("POST /models?wait=0.05", { json: BUILD });
    expect([status, body.status]).toEqual([201, "queued"]);
    await expectProblem(gateway.send(`GET /jobs/${body.id}?wait=601`), 422, "invalid_request", "600");
  });

  test("ends for hundreds when another gateway cancels, which takes the job off its queue", async () => {
    const depth = async () =>
      (await gateway.send("GET /queues")).body.items.find(({ name }) => name === "preprocess").waiting;
    const before = await depth();
    const { id } = await build();
    expect(await depth()).toBe(before + 1);
    const waiters = Array.from({ length: 200 }, () => gateway.send(`GET /jobs/${id}?wait=600`));
    const { statuses } = await events(gateway, id);
    expect((await other.send(`POST /jobs/${id}/cancel`)).body.status).toBe("cancelled");
    for (const { body } of await Promise.all(waiters)) expect(body.status).toBe("cancelled");
    expect(await statuses).toEqual(["queued", "cancelled"]);
    expect(await depth()).toBe(before);
    expect((await other.send(`POST /jobs/${id}/cancel`)).body.status).toBe("cancelled");
  });

  test("ends when the gateway stops", async () => {
    const own = await bench.gateway();
    const before = await countJobs();
    const waiter = own.send("POST /models?wait=600", { json: BUILD });
    const { statuses } = await events(own, (await build()).id);
    await expect.poll(countJobs, { timeout: 10_000 }).toBe(before + 2);
    await own.stop();
    expect((await waiter).body.status).toBe("queued");
    expect(await statuses).toEqual(["queued"]);
  });
});

describe("a search", () => {
  test("has no classifiers of its own unless it names some, and other builds keep theirs", async () => {
    const ids = async (fields) => (await build(fields)).candidates.map(({ id }) => id);
    expect(await ids({ search: true })).toEqual([]);
    expect(await ids({ search: true, classificators_list: [] })).toEqual([]);
    expect(await ids({ search: true, classificators_list: ["nb"] })).toEqual(["nb"]);
    expect(await ids({ search: false })).toEqual(["lr", "dt", "rf", "gb", "nb", "svc"]);
    expect(await ids({ task: "regression", label: "age" })).toEqual(["lr", "dt", "rf", "gb"]);
  });

  test("does not change what an Idempotency-Key takes for the same request", async () => {
    const post = async (fields) =>
      gateway.send("POST /models", { json: { ...BUILD, ...fields }, headers: { "idempotency-key": "six" } });
    const { id } = (await post({})).body;
    expect((await post({ classificators_list: ["lr", "dt", "rf", "gb", "nb", "svc"] })).body.id).toBe(id);
  });

  test("shows its budget from the start, and its timeout leaves room for it", async () => {
    const job = await build({ search: { seconds: 86_400 }, test_filename: "people" });
    expect(job.search).toEqual({
      seconds: 86_400,
      candidates: null,
      spent_seconds: 0,
      ended_by: null,
      history: [],
    });
    expect((await bench.store.jobs.get(job.id)).timeout_seconds).toBeGreaterThan(86_400);
    await expectProblem(gateway.send("GET /datasets/people_prediction_ensemble"), 409, "dataset_not_ready");
    const json = { ...BUILD, search: true, timeout_seconds: 30 };
    await expectProblem(gateway.send("POST /models", { json }), 422, "conflicting_fields", "timeout_seconds");
  });

  test("can be told to finish, which no other job can", async () => {
    const [search, plain] = [await build({ search: true }), await build()];
    expect((await gateway.send(`POST /jobs/${search.id}/finish`)).body.id).toBe(search.id);
    expect((await bench.store.jobs.get(search.id)).search.finish_asked).toBe(true);
    expect(plain).toMatchObject({ task: "classification", search: null });
    await expectProblem(gateway.send(`POST /jobs/${plain.id}/finish`), 409, "not_a_search");
    await expectProblem(gateway.send("POST /jobs/nope/finish"), 404, "unknown_job");
  });
});

describe("a job", () => {
  test("is listed by its status, kind and model", async () => {
    const { id } = await build({ name: "listed" });
    expect((await gateway.send("GET /jobs?model=listed&kind=build&status=queued")).body).toMatchObject({
      items: [{ id }],
      total: 1,
    });
    expect((await gateway.send("GET /jobs?model=listed&status=failed")).body.total).toBe(0);
  });

  test("has its output as plain text", async () => {
    const { id } = await build();
    for (const line of ["<b>one</b>\n", "two\n"]) await bench.store.logs.append(id, line);
    const { text, headers } = await gateway.send(`GET /jobs/${id}/logs`);
    expect([text, headers["content-type"]]).toEqual(["<b>one</b>\ntwo\n", "text/plain; charset=utf-8"]);
  });

  test("has predictions once it has succeeded, while their file lasts", async () => {
    const { id } = await build({ test_filename: "people", classificators_list: ["lr", "nb"] });
    const read = (query = "") => gateway.send(`GET /jobs/${id}/predictions${query}`);
    await expectProblem(read(), 409, "job_not_ended");
    await expectProblem(gateway.send("GET /datasets/people_prediction_lr"), 409, "dataset_not_ready");
    const claim = (stage, candidate = null) =>
      bench.store.claim({ jobId: id, epoch: 0, stage, candidate, worker: "w" });
    await (await claim("preprocess")).startTraining({}, []);
    for (const [position, predictions] of [peopleFile, "0".repeat(24)].entries()) {
      await (await claim("train", position)).endCandidate({ status: "succeeded", files: { predictions } });
    }
    await (await claim("aggregate")).succeed({ best: "lr" });
    expect((await read()).body.total).toBe(3);
    await expectProblem(read("?candidate=rf"), 422, "unknown_candidate", "lr, nb");
    await expectProblem(read("?candidate=nb"), 404, "file_deleted");
  });
});
