import type { Model, Page } from "@modelbuilder/contracts";
import { withService } from "../service/connect.ts";
import { report } from "../terminal/report.ts";
import { scoreText } from "../terminal/scores.ts";
import { localTime, table } from "../terminal/table.ts";
import { counted, oneLine, print, printJson, say } from "../terminal/text.ts";

function bestScore({ candidates, best, metric }: Model): string | undefined {
  const score = candidates.find(({ id }) => id === best)?.metrics?.[metric];
  return score === undefined ? undefined : `${metric} ${scoreText(metric, score)}`;
}

function aliasesOf({ aliases }: Model): string {
  return Object.entries(aliases)
    .map(
      ([alias, { version, threshold }]) =>
        `${alias}=${version}${threshold === undefined ? "" : ` (threshold ${threshold})`}`,
    )
    .join(" ");
}

function printList({ items, total }: Page<Model>): void {
  if (items.length > 0) {
    print(
      table<Model>(
        [
          { title: "model", cell: ({ name, version }) => `${name}@${version}` },
          { title: "label", cell: (model) => model.label },
          { title: "best", cell: (model) => model.best },
          { title: "score", cell: bestScore },
          { title: "created", cell: (model) => localTime(model.created_at) },
          { title: "aliases", cell: aliasesOf },
          {
            title: "warnings",
            cell: ({ warnings }) => [...new Set(warnings.map(({ code }) => code))].join(" "),
          },
        ],
        items,
      ),
    );
  }
  if (total === 0) say('There are no models yet. "modelbuilder build" makes one.');
  if (total > items.length) say(`${items.length} of ${total}; --limit shows more.`);
}

function printModel(model: Model, options: { all?: boolean }): void {
  const classes = model.classes.map((value) => JSON.stringify(value)).join(", ");
  const { training } = model.data;
  const facts: [string, string | null][] = [
    ["model", `${model.name}@${model.version}`],
    ["predicts", `${model.label}: ${model.task === "regression" ? "a number" : classes}`],
    ["trained on", `${training.name}, ${counted(training.rows, "row")}`],
    ["created", `${localTime(model.created_at)}, by job ${model.job_id}`],
    ["versions", model.versions.join(", ")],
    ["aliases", aliasesOf(model)],
    ["project", model.project],
    ["experiment", model.experiment],
    ["tags", model.tags.join(", ")],
    ...model.notes.map(({ text }): [string, string] => ["note", text]),
  ];
  const lines = facts.flatMap(([name, value]) => (value ? `${name.padEnd(12)}${oneLine(value)}` : []));
  print(`${lines.join("\n")}\n\n${report(model, options)}`);
}

export async function models(
  ref: string | undefined,
  flags: { limit: number; all?: boolean; json?: boolean },
): Promise<void> {
  await withService({ needsWorker: false }, async ({ client, signal }) => {
    if (ref) (flags.json ? printJson : printModel)(await client.models.get(ref, { signal }), flags);
    else (flags.json ? printJson : printList)(await client.models.list({ limit: flags.limit, signal }));
  });
}
