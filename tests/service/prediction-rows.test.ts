import { MongoClient } from "mongodb";
import { expect, onTestFinished, test } from "vitest";
import { build, customersCsv, succeeded, upload, WAIT } from "../support/jobs.ts";
import { client, service } from "./support.ts";

test("a build stores its test rows once, and every reader gets them beside the predictions", async () => {
  const mongo = new MongoClient(service.mongoUrl);
  onTestFinished(() => mongo.close());
  await upload(client, "joined", customersCsv(300));
  await upload(client, "fresh", "months,spend,plan,Prediction\n2,95.5,basic,mine\n58,3,pro,yours\n");
  const job = await build(client, {
    training_filename: "joined",
    test_filename: "fresh",
    label: "churned",
    classificators_list: ["xgb", "nb"],
  });

  const probability = [expect.any(Number), expect.any(Number)];
  const rows = [
    { months: 2, spend: 95.5, plan: "basic", Prediction_input: "mine", prediction: "yes", probability },
    { months: 58, spend: 3, plan: "pro", Prediction_input: "yours", prediction: "no", probability },
  ];
  const name = "fresh_prediction_xgb";
  expect((await client.datasets.get(name)).columns.map((column) => column.name)).toEqual(
    Object.keys(rows[0]),
  );
  expect((await client.datasets.rows(name)).items).toEqual(rows);
  expect((await client.jobs.predictions(job.id, { candidate: "xgb" })).items).toEqual(rows);
  expect((await client.sql(`FROM ${name}`)).items).toEqual(rows);
  const documents = await mongo.db("modelbuilder_predictions").collection(name).find().skip(1).toArray();
  expect(documents).toEqual(rows.map((row, index) => ({ _id: index + 1, ...row })));
  const steps = [{ op: "select", columns: ["plan", "prediction"] }];
  succeeded(await client.datasets.transform(name, { steps, output: "fresh_narrow" }, WAIT));
  expect((await client.datasets.rows("fresh_narrow")).items[1]).toEqual({ plan: "pro", prediction: "no" });

  const revisions = mongo.db("modelbuilder").collection("revisions");
  expect(await revisions.distinct("test_rows", { job_id: job.id })).toEqual([expect.any(String)]);
});
