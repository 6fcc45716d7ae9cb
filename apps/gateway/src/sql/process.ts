// The process of one query. It has no settings and no connection to a store, and the gateway kills it when done.
import { once } from "node:events";
import { UserError } from "@modelbuilder/contracts";
import { loadScorer } from "@modelbuilder/scoring";
import { runQuery } from "@modelbuilder/tables";
import { readExport } from "@modelbuilder/training/export";
import type { QueryFiles, QueryMessage, QueryStart } from "./messages.ts";

const MIB = 1024 ** 2;
/** Node, DuckDB's code and the models, none of which DuckDB's own limit counts. */
const OVERHEAD_MB = 300;

const send = (message: QueryMessage): unknown => process.send?.(message);
const receive = async <T>(): Promise<T> => (await once(process, "message"))[0];
// An orderly exit would wait for DuckDB's threads.
const die = (): unknown => process.kill(process.pid, "SIGKILL");
process.on("disconnect", die);

const { query, page, memoryMb } = await receive<QueryStart>();
const outOfMemory: QueryMessage = {
  is: "failure",
  code: "query_out_of_memory",
  message: `The query needs more than ${memoryMb} MB. Select less, add a LIMIT, or raise SQL_MEMORY_MB.`,
};
setInterval(() => {
  if (process.memoryUsage.rss() > (memoryMb + OVERHEAD_MB) * MIB) process.send?.(outOfMemory, die);
}, 25);

try {
  const answer = await runQuery(query, page, memoryMb, async (needs) => {
    send({ is: "needs", needs });
    const { tables, models } = await receive<QueryFiles>();
    const scorers = models.map(async ([ref, source]) => [ref, loadScorer(await readExport(source))] as const);
    return { tables: new Map(tables), models: new Map(await Promise.all(scorers)) };
  });
  send({ is: "answer", page: answer });
} catch (error) {
  const { message } = error as Error;
  const code = error instanceof UserError ? error.code : "invalid_query";
  send(
    message.startsWith("Out of Memory")
      ? outOfMemory
      : { is: "failure", code, message: message.slice(0, 2000) },
  );
}
