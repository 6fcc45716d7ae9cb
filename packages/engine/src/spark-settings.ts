import { type Config, isClusterMaster, UserError } from "@modelbuilder/contracts";

export type SparkSettings = Record<string, string>;

const DEFAULTS: SparkSettings = {
  "spark.app.name": "modelbuilder",
  "spark.scheduler.mode": "FAIR",
  "spark.python.task.killTimeout": "100ms",
  "spark.cleaner.periodicGC.interval": "5min",
  "spark.sql.catalogImplementation": "in-memory",

  // What users' scripts and our files expect.
  "spark.sql.ansi.enabled": "false",
  "spark.sql.session.timeZone": "UTC",
  "spark.sql.parquet.outputTimestampType": "TIMESTAMP_MICROS",

  // Partitions follow from the data alone. These would bring in the cores, or merge a union's partitions.
  "spark.sql.adaptive.enabled": "false",
  "spark.sql.files.minPartitionNum": "1",
  "spark.sql.unionOutputPartitioning": "false",
  // Each machine's own BLAS would round in its own way.
  "spark.ml.allowNativeBlas": "false",

  // With isolation each session has a class loader of its own, and compiles every query anew.
  "spark.sql.artifact.isolation.enabled": "false",
  "spark.sql.codegen.cache.maxEntries": "1000",
  "spark.python.sql.dataFrameDebugging.enabled": "false",
  "spark.locality.wait": "0",
  // Without its native library, Hadoop starts a chmod process for every file that it makes.
  "spark.hadoop.mapreduce.fileoutputcommitter.marksuccessfuljobs": "false",

  // Nobody reads the history that these keep, and it would fill the heap.
  "spark.ui.enabled": "false",
  "spark.ui.showConsoleProgress": "false",
  "spark.ui.retainedJobs": "50",
  "spark.ui.retainedStages": "50",
  "spark.ui.retainedTasks": "1000",
  "spark.ui.retainedDeadExecutors": "5",
  "spark.sql.ui.retainedExecutions": "20",
  "spark.sql.ui.explainMode": "simple",
};

const LOCAL: SparkSettings = {
  "spark.driver.host": "127.0.0.1",
  "spark.driver.bindAddress": "127.0.0.1",
  // A broadcast never leaves this process.
  "spark.broadcast.compress": "false",
  "spark.broadcast.checksum": "false",
  // One more file for each level of each tree, read only to tell a damaged disk from a damaged network.
  "spark.shuffle.checksum.enabled": "false",
};

const CLUSTER: SparkSettings = {
  "spark.executor.cores": "1",
  "spark.executor.extraJavaOptions": "-Duser.timezone=UTC",
  // A barrier stage waits for executors, which may be with another worker for a while.
  "spark.scheduler.barrier.maxConcurrentTasksCheck.interval": "1s",
  "spark.scheduler.barrier.maxConcurrentTasksCheck.maxFailures": "600",
};

const SET_ELSEWHERE = new Map([
  ["spark.master", "SPARK_MASTER"],
  ["spark.driver.memory", "ENGINE_HEAP_MB"],
]);

export function sparkSettings(config: Config, master: string): SparkSettings {
  return {
    ...DEFAULTS,
    ...(isClusterMaster(master) ? CLUSTER : LOCAL),
    ...parseSparkConf(config.SPARK_CONF ?? ""),
    "spark.master": master,
  };
}

/** No message repeats a value, as it may be secret. */
export function parseSparkConf(text: string): SparkSettings {
  const pairs = text.split(/[;\n]/).filter((pair) => pair.trim());
  return Object.fromEntries(
    pairs.map((pair, index) => {
      const [, key, value] = /^\s*(spark\.[^\s=]+)\s*=(.*)$/s.exec(pair) ?? [];
      if (key === undefined || value === undefined) {
        const cure = "Write spark.name=value, with a semicolon or a line end between entries.";
        throw new UserError("invalid_setting", `SPARK_CONF: entry ${index + 1} is no Spark setting. ${cure}`);
      }
      const setting = SET_ELSEWHERE.get(key);
      if (setting) throw new UserError("invalid_setting", `SPARK_CONF: set ${setting} in place of ${key}.`);
      return [key, value.trim()];
    }),
  );
}

/** In the format of java.util.Properties. */
export function propertiesFile(settings: SparkSettings): string {
  const escaped = (text: string): string =>
    text.replace(/[^\w.]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`);
  return Object.entries(settings)
    .map(([key, value]) => `${escaped(key)}=${escaped(value)}\n`)
    .join("");
}
