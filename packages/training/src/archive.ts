import { createReadStream } from "node:fs";
import { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { createGzip } from "node:zlib";
import { type CandidatePlan, type Features, type Interval, UserError } from "@modelbuilder/contracts";
import type { SavedStage } from "@modelbuilder/preprocess";
import { extract, type Pack, pack } from "tar-stream";
import { z } from "zod";
import { boundsSql } from "./targets/number.ts";

const CLASSIFIER_UID = "classifier";
const INTERVAL_UID = "interval";

const manifestSchema = z.object({ classes: z.array(z.int()), spark_version: z.string() });

interface ArchiveInput {
  features: Features;
  plan: CandidatePlan;
  /** Of a number. It becomes a last stage, which adds `lower` and `upper`. */
  interval?: Interval | null;
  /** The local path of the candidate's saved model, a tar. */
  model: string;
  /** The preprocessing: made from the recipe, or the local path of the tar that an earlier release stored. */
  stages: SavedStage[] | string;
}

interface Entry {
  path: string[];
  size: number;
  content: Readable;
}

/** A tar.gz whose unpacked folder `PipelineModel.load` takes: the preprocessing, and then the classifier. */
export function sparkArchive(input: ArchiveInput): Readable {
  const archive = pack();
  const gzip = createGzip();
  // A failure reaches the reader as the error of the stream that it holds.
  pipeline(archive, gzip).catch(() => {});
  compose(archive, input).catch((error: Error) => archive.destroy(error));
  return gzip;
}

async function compose(
  archive: Pack,
  { features, plan, interval, model, stages }: ArchiveInput,
): Promise<void> {
  const stageFiles = (): AsyncIterable<Entry> =>
    typeof stages === "string" ? filesOf(stages) : entriesOf(stages);
  const folders = await stageFolders(stageFiles());
  const stageUids = [...folders.map((folder) => folder.slice(folder.indexOf("_") + 1)), CLASSIFIER_UID];
  if (interval) stageUids.push(INTERVAL_UID);
  // Spark pads a stage's position to the digits of the number of stages.
  const digits = String(stageUids.length).length;
  const copy = ({ path, size, content }: Entry, position: number): Promise<void> => {
    const folder = `${String(position).padStart(digits, "0")}_${stageUids[position]}`;
    return pipeline(content, archive.entry({ name: ["stages", folder, ...path.slice(1)].join("/"), size }));
  };

  for await (const entry of stageFiles()) {
    await copy(entry, folders.indexOf(entry.path[0] as string));
  }
  let manifest: unknown;
  for await (const entry of filesOf(model)) {
    if (entry.path[0] === "model") await copy(entry, folders.length);
    else if (entry.path[0] === "manifest.json") manifest = JSON.parse(await text(entry.content));
  }

  const { classes, spark_version } = manifestSchema.parse(manifest);
  const metadata = {
    class: "org.apache.spark.ml.PipelineModel",
    timestamp: Date.now(),
    sparkVersion: spark_version,
    uid: `PipelineModel_${plan.id}`,
    paramMap: { stageUids },
    defaultParamMap: {},
  };
  const legend = {
    format: 1,
    label: features.label,
    classes: classes.map((index) => features.classes[index]),
  };
  if (interval) {
    const [lower, upper] = boundsSql(interval);
    const stage = {
      ...metadata,
      class: "org.apache.spark.ml.feature.SQLTransformer",
      uid: INTERVAL_UID,
      paramMap: { statement: `SELECT *, ${lower} AS lower, ${upper} AS upper FROM __THIS__` },
    };
    const folder = `${String(stageUids.length - 1).padStart(digits, "0")}_${INTERVAL_UID}`;
    archive.entry({ name: `stages/${folder}/metadata/part-00000` }, `${JSON.stringify(stage)}\n`);
  }
  archive.entry({ name: "metadata/part-00000" }, `${JSON.stringify(metadata)}\n`);
  archive.entry({ name: "classes.json" }, `${JSON.stringify(legend)}\n`);
  archive.finalize();
}

/** Named `<position>_<uid>`, in the order of their positions. */
async function stageFolders(files: AsyncIterable<Entry>): Promise<string[]> {
  const folders = new Set<string>();
  for await (const { path } of files) folders.add(path[0] as string);
  return [...folders].sort((a, b) => Number.parseInt(a, 10) - Number.parseInt(b, 10));
}

async function* entriesOf(stages: SavedStage[]): AsyncGenerator<Entry> {
  for (const [position, { uid, files }] of stages.entries()) {
    for (const [name, content] of Object.entries(files)) {
      yield { path: [`${position}_${uid}`, name], size: content.length, content: Readable.from(content) };
    }
  }
}

/** The plain files of a tar that the sandbox wrote. Nothing that could land outside its folder is passed on. */
async function* filesOf(tar: string): AsyncGenerator<Entry> {
  const entries = extract();
  // A failure to read reaches the loop below through `entries`.
  pipeline(createReadStream(tar), entries).catch(() => {});
  for await (const entry of entries) {
    const { name, type, size = 0 } = entry.header;
    const path = name.split("/").filter((part) => part !== "" && part !== ".");
    const leaves = name.startsWith("/") || name.includes("\\") || path.includes("..");
    if (leaves || (type !== "file" && type !== "directory")) {
      const message = `The saved model holds ${JSON.stringify(name)}, which is no plain file inside it. Build it again.`;
      throw new UserError("invalid_archive", message, { status: 409 });
    }
    const content = Readable.from(entry, { objectMode: false });
    if (type === "file") yield { path, size, content };
    entry.resume();
  }
}
