import { Command } from "commander";
import manifest from "../../../package.json" with { type: "json" };
import { addImportFlags, anyNumber, list, wholeNumber } from "./flags.ts";
import { printable } from "./terminal/text.ts";

const JSON_FLAG = "print JSON instead of tables";

const EXAMPLES = `
Examples:
  modelbuilder demo
  modelbuilder build train.csv test.csv --label Survived --out predictions.csv
  modelbuilder predict train new.csv --out predictions.csv

Commands use the service at MODELBUILDER_URL or the one that is running here, or else start one for the while.`;

// Each action imports its command, so that one command never waits for the libraries of another.

function addWork(program: Command): void {
  program.commandsGroup("Train and predict:");
  program
    .command("demo")
    .description("rank six classifiers on the Palmer penguins")
    .option("--json", JSON_FLAG)
    .action(async (flags) => (await import("./commands/demo.ts")).demo(flags));

  const build = program
    .command("build")
    .description("train classifiers on a table and rank them")
    .argument("<train>", "the table to learn from: CSV, TSV, JSON, JSON Lines, Parquet or xlsx")
    .argument("[test]", "a table to predict")
    .option("-l, --label <column>", "the column to predict")
    .option("--code <file>", "a PySpark script that does the preprocessing")
    .option("-o, --out <file>", "write the best candidate's predictions: .csv, .jsonl or .parquet")
    .option("--json", JSON_FLAG)
    .optionsGroup("Training:")
    .option("-c, --classifiers <names>", "default: lr,dt,rf,gb,nb,svc; also xgb", list)
    .option("--exclude <columns>", "columns that must not be features", list)
    .option("--balance-classes", "weigh rare classes up")
    .option("--seed <n>", "default: 42", wholeNumber)
    .option("--timeout <seconds>", "fail the build after this long", anyNumber)
    .option("--request <file>", "JSON with more fields of POST /models, such as steps or grids")
    .optionsGroup("Evaluating:")
    .option(
      "--evaluation-fraction <share>",
      "how much to keep back for scoring (0.2 unless set); 0 trains on all",
      anyNumber,
    )
    .option("--evaluation <file>", "evaluate on this table instead")
    .option("--folds <n>", "cross-validate instead", wholeNumber)
    .option("--metric <name>", "what ranks; default: auc for two classes, else f1")
    .optionsGroup("Tracking:")
    .option("--name <model>", "default: the training file's name")
    .option("--project <name>", "the project that it belongs to")
    .option("--experiment <name>", "the experiment within the project")
    .option("--tags <tags>", "tags for the leaderboard", list)
    .option("--note <text>", "a note on the new version");
  addImportFlags(build).action(async (train, test, flags) =>
    (await import("./commands/build.ts")).build(train, test, flags),
  );

  const predict = program
    .command("predict")
    .description("predict a table with a saved model")
    .argument("<model>", "churn, churn@3 or churn@production")
    .argument("<file>", "the table to predict")
    .option("-o, --out <file>", ".csv, .jsonl or .parquet; default: CSV on the standard output")
    .option("--candidate <id>", "default: the best")
    .option("--json", "print JSON Lines instead of CSV");
  addImportFlags(predict).action(async (model, file, flags) =>
    (await import("./commands/predict.ts")).predict(model, file, flags),
  );
}

function addLookUps(program: Command): void {
  program.commandsGroup("Look and cancel:");
  program
    .command("models")
    .description("list the models, or show one")
    .argument("[model]", "churn, churn@3 or churn@production")
    .option("--limit <n>", "how many to list", wholeNumber, 100)
    .option("--json", JSON_FLAG)
    .action(async (ref, flags) => (await import("./commands/models.ts")).models(ref, flags));
  program
    .command("jobs")
    .description("list the newest jobs, or show one")
    .argument("[id]", "a job")
    .option("--status <status>", "queued, running, succeeded, failed or cancelled")
    .option("--kind <kind>", "import, transform, build or predict")
    .option("--limit <n>", "how many to list", wholeNumber, 20)
    .option("-f, --follow", "show the job's progress until it ends")
    .option("--logs", "print what the job's code printed")
    .option("--json", JSON_FLAG)
    .action(async (id, flags) => (await import("./commands/jobs.ts")).jobs(id, flags));
  program
    .command("cancel")
    .description("cancel a job")
    .argument("<id>", "a job")
    .option("--json", JSON_FLAG)
    .action(async (id, flags) => (await import("./commands/jobs.ts")).cancel(id, flags));
}

function addService(program: Command): void {
  program.commandsGroup("Run the service:");
  program
    .command("up")
    .description("run the gateway, workers and whichever stores are not configured")
    .option("--workers <n>", "may be 0", wholeNumber, 1)
    .action(async (flags) => (await import("./commands/up.ts")).up(flags));
  program
    .command("gateway")
    .description("run one gateway")
    .action(async () => (await import("./commands/roles.ts")).gateway());
  program
    .command("worker")
    .description("run one worker")
    .option("--heartbeat-file <file>", "touch this file every 5 seconds, for a liveness probe")
    .action(async (flags) => (await import("./commands/roles.ts")).worker(flags));
  program
    .command("setup")
    .description("install Spark, Java and the stores now rather than at first use")
    .option("--no-stores", "leave out MongoDB and Redis")
    .action(async (flags) => (await import("./commands/setup.ts")).setup(flags));
}

export function createProgram(): Command {
  const program = new Command("modelbuilder")
    .description("Turns a table into ranked, trained classifiers.")
    .version(manifest.version)
    .helpCommand(false)
    .configureOutput({ outputError: (text, write) => write(printable(text)) })
    .addHelpText("after", EXAMPLES)
    .exitOverride();
  for (const add of [addWork, addLookUps, addService]) add(program);
  return program;
}
