import { expect, test } from "vitest";
import { testContext } from "../src/testing.ts";
import { plain } from "./support.ts";

const IMPORTS = `
import datetime, numpy as np, pyarrow as pa, pyarrow.parquet as pq
from pyspark.ml.feature import VectorAssembler
from pyspark.sql import functions as sf
from modelbuilder_engine.feature_files import read_matrix, read_part
from modelbuilder_engine.tables import read_table, write_table
spark, scratch = context.spark, context.scratch
def column(files, name):
    return np.concatenate([pq.read_table(file, columns=[name])[name].to_numpy() for file in files])
`;

test("a small table keeps its names, types and gaps through both ways of writing", async () => {
  const code = `${IMPORTS}
path = scratch / "a[1]*.parquet"
pq.write_table(pa.table({
    "a.b": [2**60, None],
    "when": [datetime.datetime(1500, 1, 2, 3, 4, 5, 6), None],
    "day": [datetime.date(2024, 2, 29), None],
    "v \`1\`": [[1.0, None], None],
    "text": ["é", None],
}), path)
frame = read_table(spark, path)
written = [write_table(frame, scratch / str(rows), rows) for rows in (2, 10**6)]
result = {
    "types": frame.dtypes,
    "rows": [[[str(value) for value in row.values()] for row in pq.read_table(file).to_pylist()] for [file] in written],
    "empty": [pq.read_table(file).shape for file in write_table(frame.where("false"), scratch / "empty")],
}`;
  const { types, rows, empty } = await plain(await testContext(), code);
  expect(Object.fromEntries(types)).toEqual({
    "a.b": "bigint",
    when: "timestamp",
    day: "date",
    "v `1`": "vector",
    text: "string",
  });
  const vector = "{'type': 1, 'size': None, 'indices': None, 'values': [1.0, nan]}";
  const expected = [
    ["1152921504606846976", "1500-01-02 03:04:05.000006+00:00", "2024-02-29", vector, "é"],
    Array(5).fill("None"),
  ];
  expect(rows).toEqual([expected, expected]);
  expect(empty).toEqual([[0, 5]]);
});

test("a part of a small table is one file, which Spark and numpy read alike", async () => {
  const ctx = await testContext();
  const write = `${IMPORTS}
source = spark.range(0, 4, 1, 3).selectExpr("double(nullif(id, 1)) as label", *[f"if(id > {i}, {i + 1}, 0) as x{i}" for i in range(3)], "0 as x3")
frame = VectorAssembler(inputCols=source.columns[1:], outputCol="features").transform(source)
files = write_table(frame, scratch / "small", 4)
several = write_table(frame, scratch / "large", 10**6)
wide = VectorAssembler(inputCols=["x0", *["x3"] * 9], outputCol="features").transform(source)
narrow = read_matrix(write_table(wide, scratch / "wide", 4))[1]
result = [{"files": files}, [read_matrix(each) for each in (files, several)], [narrow.format, narrow.shape, narrow.nnz]]`;
  const matrix = [
    [0, 0, 0, 0],
    [1, 0, 0, 0],
    [1, 2, 0, 0],
    [1, 2, 3, 0],
  ];
  const [part, matrices, sparse] = await plain(ctx, write);
  expect(part).toEqual({ files: [expect.any(String)] });
  expect(matrices).toEqual(Array(2).fill([[0, null, 2, 3], matrix]));
  expect(sparse).toEqual(["csr", [4, 10], 3]);

  const read = `${IMPORTS}
frame = read_part(spark, files, [{"categories": 2}, {}, {}, {}])
plan = frame._jdf.queryExecution().withCachedData().collectLeaves().head()
rows = [row.features.toArray() for row in frame.collect()]
result = [rows, frame.schema["features"].metadata["ml_attr"]["attrs"]["nominal"], plan.cacheBuilder().cachedColumnBuffers().id()]`;
  const first = await plain(ctx, read, { input: part });
  expect(first).toEqual([matrix, [{ idx: 0, num_vals: 2 }], expect.any(Number)]);
  // The same id: the second task reads the blocks that the first decoded.
  expect(await plain(ctx, read, { input: part })).toEqual(first);
});

test("a million rows use several partitions and keep their order", async () => {
  const code = `${IMPORTS}
numbers = np.arange(1_000_000.0)
pq.write_table(pa.table({"label": numbers}), scratch / "large.parquet", row_group_size=122_880)
frame = read_table(spark, scratch / "large.parquet")
files = write_table(VectorAssembler(inputCols=["label"], outputCol="features").transform(frame), scratch / "part", len(numbers))
again = read_part(spark, files, [{}])
result = [frame._jdf.rdd().getNumPartitions(), len(files), again._jdf.rdd().getNumPartitions(), np.array_equal(column(files, "label"), numbers)]`;
  const [partitions, files, partitionsAgain, inOrder] = await plain(await testContext(), code, {
    rows: 1_000_000,
  });
  expect({ partitions, inOrder }).toEqual({ partitions: 8, inOrder: true });
  expect(files).toBeGreaterThanOrEqual(5);
  expect(partitionsAgain).toBe(files);
});

test("a frame that turns out larger than expected is written whole", async () => {
  const code = `${IMPORTS}
files = write_table(spark.range(450_000), scratch / "out", 10)
result = [len(files), np.array_equal(column(files, "id"), np.arange(450_000))]`;
  expect(await plain(await testContext(), code)).toEqual([3, true]);
});
