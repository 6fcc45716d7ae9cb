import { execFile } from "node:child_process";
import { once } from "node:events";
import { readFile, writeFile } from "node:fs/promises";
import { createServer } from "node:http";
import { join } from "node:path";
import { promisify } from "node:util";
import { Client } from "@modelbuilder/client";
import { productPath } from "@modelbuilder/runtime";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { dataFile, exampleScript, hasExample } from "../support/data.ts";
import { upload } from "../support/jobs.ts";
import { pythonTools } from "../support/python-tools.ts";
import { type Service, startService } from "../support/service.ts";

// The client's ports are fixed, so the service takes a loopback address that no real one is likely to have.
const HOST = process.platform === "linux" ? "127.0.77.1" : "127.0.0.1";
const raised = (text: RegExp | string) => ({ raised: expect.stringMatching(text) });

describe.skipIf(!hasExample)("learningOrchestra's own client", () => {
  let service: Service;
  let seen = null;
  const files = createServer(({ url }, response) =>
    readFile(dataFile(`titanic${url}`)).then(
      (bytes) => response.end(bytes),
      () => response.writeHead(404).end(),
    ),
  );

  beforeAll(async () => {
    const tool = await pythonTools("tests/legacy/learning-orchestra.txt");
    await once(files.listen(0, "127.0.0.1"), "listening");
    const API_KEYS = "admin:admin-key,read:read-key";
    service = await startService({
      env: { HOST, PORT: "5002", LEGACY_API: "true", API_KEYS, IMPORT_ALLOWED_HOSTS: "127.0.0.1" },
    });
    const [script, out] = [join(service.home, "script.py"), join(service.home, "seen.json")];
    await writeFile(script, exampleScript());
    const args = [`me:admin-key@${HOST}`, `http://127.0.0.1:${files.address().port}`, script, out];
    await promisify(execFile)(tool("python"), [productPath("tests/legacy/routine.py"), ...args], {
      timeout: 300_000,
    });
    seen = JSON.parse(await readFile(out, "utf8"));
  });
  afterAll(async () => {
    files.close();
    await service?.stop();
  });

  test("loads, lists and deletes files", () => {
    expect(seen).toMatchObject({
      load: "file_created",
      load_twice: raised("^duplicate_file$"),
      load_no_url: raised("^invalid_url$"),
      delete: "deleted_file",
      deleted: [],
      read_unknown: [],
    });
    expect(seen.list.map((file) => file.filename).sort()).toEqual(["test", "train"]);
  });

  test("projects, and pages through the result", () => {
    expect(seen).toMatchObject({
      project: "created_file",
      project_twice: raised("^duplicate_file$"),
      project_unknown: raised("^invalid_fields$"),
      project_nothing: raised("^missing_fields$"),
      read_skip: [{ _id: 891, PassengerId: 891 }],
    });
    const fields = ["PassengerId", "Survived", "Sex", "Age", "Ticket"];
    expect(seen.read).toEqual([
      {
        _id: 0,
        filename: "narrow",
        fields,
        finished: true,
        parent_filename: "train",
        time_created: expect.any(String),
      },
      { _id: 1, PassengerId: 1, Survived: 0, Sex: "male", Age: 22, Ticket: "A/5 21171" },
    ]);
  });

  test("queries with comparisons and logic, and with nothing else", () => {
    expect(seen.query.map((row) => row.PassengerId)).toEqual([1, 631, 852]);
    expect(seen.query_none.map((row) => row.PassengerId)).toEqual([62, 830]);
    expect(seen.query_code).toEqual(raised("where"));
  });

  test("changes field types", () => {
    expect(seen).toMatchObject({
      to_string: "file_changed",
      as_string: [{ PassengerId: "1", Age: expect.stringMatching(/^22/) }],
      to_number: "file_changed",
      to_number_impossible: raised("Ticket"),
      to_unknown_type: raised("^invalid_fields$"),
    });
    expect(seen.as_number[0].parent_filename).toBe("train");
    expect(seen.as_number.slice(1).map((row) => row.Age)).toEqual([22, 38, 26, 35, 35, null]);
  });

  test("makes a histogram", () => {
    const bins = (...pairs) => pairs.map(([_id, count]) => ({ _id, count }));
    expect(seen.counts).toEqual([
      { _id: 1, Survived: bins([0, 549], [1, 342]) },
      { _id: 2, Embarked: bins(["C", 168], ["Q", 77], ["S", 644], [null, 2]) },
    ]);
    expect(seen.histogram_twice).toEqual(raised("^duplicated_filename$"));
  });

  test("builds, and reads the predictions on the next line", () => {
    const [metadata, ...rows] = seen.predictions;
    expect(seen.build).toBe("created_file");
    expect(metadata).toMatchObject({
      classificator: "nb",
      fit_time: expect.any(Number),
      accuracy: expect.stringMatching(/^0\.7139/),
      error: expect.stringMatching(/^0\.2860/),
      F1: expect.stringMatching(/^0\.705/),
    });
    expect(rows).toHaveLength(417);
    expect(rows[0]).toMatchObject({
      _id: 1,
      PassengerId: 892,
      prediction: expect.any(Number),
      probability: expect.any(Array),
    });
  });

  test("raises after a failed load or build", () => {
    expect(seen).toMatchObject({
      use_missing: raised("status 404"),
      build_unknown: raised("^invalid_classificator_name$"),
      predictions_broken: raised("line 2.*ZeroDivisionError"),
    });
  });

  test.each(["training_filename", "test_filename"])(
    "an unknown %s is the protocol's 406, with our fields too",
    async (field) => {
      const client = new Client({ url: service.url, apiKey: "admin-key" });
      await upload(client, "known", "a,b\n1,2\n");
      const request = { training_filename: "known", test_filename: "known", label: "a", [field]: "nope" };
      await expect(client.models.build(request)).rejects.toMatchObject({
        problem: { status: 406, result: `invalid_${field}`, code: "unknown_dataset" },
      });
    },
  );

  test.each([
    ["POST", "5000/files"],
    ["POST", "5001/projections/train"],
    ["PATCH", "5003/fieldtypes/train"],
    ["POST", "5004/histograms/train"],
  ])("%s :%s takes a key that may write", async (method, path) => {
    const status = async (headers) => (await fetch(`http://${HOST}:${path}`, { method, headers })).status;
    expect([await status({}), await status({ authorization: "Bearer read-key" })]).toEqual([401, 403]);
  });
});
