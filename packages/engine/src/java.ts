import { readdirSync } from "node:fs";
import { delimiter, join } from "node:path";
import type { Runtime } from "@modelbuilder/runtime";
import type { Sizing } from "./sizing.ts";
import { propertiesFile, type SparkSettings } from "./spark-settings.ts";

const OPENED_PACKAGES = [
  "java.io",
  "java.lang",
  "java.lang.invoke",
  "java.lang.reflect",
  "java.net",
  "java.nio",
  "java.util",
  "java.util.concurrent",
  "java.util.concurrent.atomic",
  "jdk.internal.ref",
  "sun.nio.ch",
  "sun.nio.cs",
  "sun.util.calendar",
];

/** What Spark's launcher would pass, but for the vector module, which the bundled Java lacks. */
const SPARK_OPTIONS = [
  "-XX:+IgnoreUnrecognizedVMOptions",
  ...OPENED_PACKAGES.map((name) => `--add-opens=java.base/${name}=ALL-UNNAMED`),
  "--add-opens=java.security.jgss/sun.security.krb5=ALL-UNNAMED",
  "--enable-native-access=ALL-UNNAMED",
  "--sun-misc-unsafe-memory-access=allow",
  "-Dio.netty.tryReflectionSetAccessible=true",
  "-Dio.netty.allocator.type=pooled",
  "-Dio.netty.handler.ssl.defaultEndpointVerificationAlgorithm=NONE",
];

/**
 * The code that runs for each row, or for each byte of a closure. The optimising compiler is kept to it: Spark's
 * planner and scheduler are so large that compiling them takes a third of the CPU for many builds on end,
 * and never pays that back.
 */
const HOT_CODE = [
  ...["ml/", "mllib/", "unsafe/", "util/collection/", "util/random/", "storage/memory/", "shuffle/sort/"],
  ...["InterruptibleIterator", "util/CompletionIterator", "util/LongAccumulator", "util/SizeEstimator"],
  ...[
    "executor/InputMetrics",
    "rdd/RDD$$anon$",
    "sql/catalyst/InternalRow",
    "sql/catalyst/util/",
    "sql/vectorized/",
  ],
  ...[
    "columnar/",
    "datasources/",
    "vectorized/",
    "arrow/",
    "python/",
    "BufferedRow",
    "WholeStageCodegenEval",
  ].map((name) => `sql/execution/${name}`),
  ...["Gener", "Unsafe", "codegen/Unsafe"].map((name) => `sql/catalyst/expressions/${name}`),
]
  .map((name) => `org/apache/spark/${name}`)
  .concat("org/apache/parquet/", "org/apache/arrow/", "org/apache/xbean/", "dev/ludovic/", "breeze/", "net/")
  .concat("java/lang/", "java/util/", "java/nio/", "java/io/Object", "jdk/internal/")
  .concat(["collection/", "runtime/", "math/", "Tuple", "Option", "Some"].map((name) => `scala/${name}`));

/** Spark looks up and parses a class file for every closure of every job, and searches the jars in order for it. */
const FIRST_JARS = /^spark-(core|mllib|sql)_/;

const COMPILER_DIRECTIVES = JSON.stringify([
  { match: HOT_CODE.map((prefix) => `${prefix}*.*`), c2: { Exclude: false } },
  { match: "*.*", c2: { Exclude: true } },
]);

/** Errors only, each on one line. A task's own failure reaches its job by another way. */
const LOG_SETTINGS = `rootLogger.level = error
rootLogger.appenderRef.stderr.ref = stderr
appender.stderr.type = Console
appender.stderr.name = stderr
appender.stderr.target = SYSTEM_ERR
appender.stderr.layout.type = PatternLayout
appender.stderr.layout.alwaysWriteExceptions = false
appender.stderr.layout.pattern = %c{1}: %m %ex{short.message}%n
`;

/** The command that starts the JVM, and the files that it expects in `folder`. */
export function javaLaunch(
  runtime: Runtime,
  sizing: Sizing,
  settings: SparkSettings,
  folder: string,
): { command: string[]; files: Record<string, string> } {
  const jars = join(runtime.sparkHome, "jars");
  const first = readdirSync(jars).filter((name) => FIRST_JARS.test(name));
  const classPath = [
    settings["spark.driver.extraClassPath"],
    ...[...first, "*"].map((name) => join(jars, name)),
  ];
  const command = [
    join(runtime.javaHome, "bin", "java"),
    ...SPARK_OPTIONS,
    `-Xmx${sizing.heapMb}m`,
    `-Xms${Math.min(sizing.heapMb, 768)}m`,
    // Left alone, the young generation of a large heap grows to fill memory that no data needs.
    `-XX:MaxNewSize=${Math.round(Math.min(sizing.heapMb / 3, 256 * sizing.cores))}m`,
    // Each full collection that class loading would set off stops a cold start for nothing.
    "-XX:MetaspaceSize=256m",
    // A script's long chain of transformations is analysed by recursion.
    "-Xss16m",
    `-XX:ActiveProcessorCount=${sizing.cores}`,
    "-XX:+UseParallelGC",
    "-XX:+UnlockDiagnosticVMOptions",
    `-XX:CompilerDirectivesFile=${join(folder, "compiler.json")}`,
    "-XX:CompileCommand=quiet",
    "-XX:+ExitOnOutOfMemoryError",
    "-XX:-UsePerfData",
    "-Duser.timezone=UTC",
    "-Duser.language=en",
    "-Duser.country=US",
    `-Duser.home=${folder}`,
    `-Djava.io.tmpdir=${folder}`,
    "-Dlog4j2.configurationFile=log4j2.properties",
    ...(settings["spark.driver.extraJavaOptions"]?.match(/\S+/g) ?? []),
    ...["-cp", classPath.filter(Boolean).join(delimiter)],
    "org.apache.spark.deploy.SparkSubmit",
    ...["--properties-file", join(folder, "spark.properties")],
    "pyspark-shell",
  ];
  return {
    command,
    files: {
      "compiler.json": COMPILER_DIRECTIVES,
      "log4j2.properties": LOG_SETTINGS,
      "spark.properties": propertiesFile(settings),
    },
  };
}
