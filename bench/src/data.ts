import { createWriteStream } from "node:fs";
import { readFile, writeFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import { pipeline } from "node:stream/promises";

/** A training and a test file, and how to preprocess them. */
export type Work = { train: string; test: string } & ({ label: string } | { script: string });

export interface Data {
  scripted(): Promise<Work>;
  /** For automatic preprocessing. */
  titanic(): Promise<Work & { label: string }>;
  /** With `size`, its training rows are drawn again and again until there are that many, or that many bytes. */
  automatic(size?: { rows: number } | { bytes: number }): Promise<Work & { label: string }>;
}

interface Table {
  header: string;
  train: string[];
  test: string[];
}

const LABEL = "income";
const ADULT_HEADER =
  "age,workclass,fnlwgt,education,education_num,marital_status,occupation,relationship,race,sex," +
  `capital_gain,capital_loss,hours_per_week,native_country,${LABEL}`;
const CHUNK_ROWS = 10_000;

function seeded(): () => number {
  let state = 1;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}

function* resample({ header, train }: Table, rows: number): Generator<string> {
  const random = seeded();
  yield `${header}\n`;
  for (let left = rows; left > 0; left -= CHUNK_ROWS) {
    const draw = (): string => `${train[Math.floor(random() * train.length)]}\n`;
    yield Array.from({ length: Math.min(left, CHUNK_ROWS) }, draw).join("");
  }
}

/** Every side reads the same plain CSV files, each written once. */
function automaticFrom(load: () => Promise<Table>, folder: string): Data["automatic"] {
  const written = new Set<string>();
  return async (size) => {
    const table = await load();
    const rowBytes = table.train.join("\n").length / table.train.length;
    const rows = size && ("rows" in size ? size.rows : Math.ceil(size.bytes / rowBytes));
    const [train, test] = [join(folder, `train-${rows ?? "all"}.csv`), join(folder, "test.csv")];
    if (!written.has(train)) {
      await writeFile(test, `${[table.header, ...table.test].join("\n")}\n`);
      const text = rows ? resample(table, rows) : [`${[table.header, ...table.train].join("\n")}\n`];
      await pipeline(text, createWriteStream(train));
      written.add(train);
    }
    return { train, test, label: LABEL };
  };
}

async function readAdult(file: string): Promise<string[]> {
  const lines = (await readFile(file, "utf8")).split(/\r?\n/).filter((line) => line.includes(","));
  return lines.map((line) => line.replaceAll(", ", ",").replace(/\.$/, ""));
}

/** `source` holds titanic/{train,test}.csv and adult/adult.{data,test}. */
export function publicData(source: string, scriptFile: string | undefined, folder: string): Data {
  const path = (name: string): string => resolve(source, name);
  const load = async (): Promise<Table> => ({
    header: ADULT_HEADER,
    train: await readAdult(path("adult/adult.data")),
    test: await readAdult(path("adult/adult.test")),
  });
  const titanic = { train: path("titanic/train.csv"), test: path("titanic/test.csv") };
  return {
    automatic: automaticFrom(load, folder),
    titanic: async () => ({ ...titanic, label: "Survived" }),
    async scripted(): Promise<Work> {
      if (!scriptFile) throw new Error("Name the Titanic script, or the page that holds it, with --script.");
      const script = (await readFile(scriptFile, "utf8")).split("#### Example\n\n").at(-1) as string;
      return { ...titanic, script };
    },
  };
}

const SMOKE_SCRIPT = `
from pyspark.ml.feature import VectorAssembler

assembler = VectorAssembler(inputCols=["age", "hours"], outputCol="features")
labelled = training_df.withColumn("label", (training_df.${LABEL} == "high").cast("int"))
features_training, features_evaluation = assembler.transform(labelled).randomSplit([0.8, 0.2], seed=1)
features_testing = assembler.transform(testing_df)
`;

/** A few made-up rows, to see that the benchmark works. */
export function smokeData(folder: string): Data {
  const random = seeded();
  const rows = Array.from({ length: 400 }, () => {
    const [age, hours] = [20 + Math.floor(random() * 40), 20 + Math.floor(random() * 40)];
    const trade = random() < 0.5 ? "office" : "field";
    return [age, hours, trade, age + hours + random() * 40 > 100 ? "high" : "low"].join(",");
  });
  const table = { header: `age,hours,trade,${LABEL}`, train: rows.slice(0, 300), test: rows.slice(300) };
  const automatic = automaticFrom(async () => table, folder);
  return {
    automatic,
    titanic: () => automatic(),
    async scripted(): Promise<Work> {
      const { train, test } = await automatic();
      return { train, test, script: SMOKE_SCRIPT };
    },
  };
}
