import type { Readable } from "node:stream";
import {
  type DownloadFormat,
  type Page,
  type PageQuery,
  type Row,
  type Scalar,
  UserError,
} from "@modelbuilder/contracts";
import type { FileId, StoredTable } from "@modelbuilder/store";
import { type ColumnChoice, exportTable, pickColumns, readPage } from "@modelbuilder/tables";
import type { FastifyReply } from "fastify";
import type { Services } from "../services.ts";
import { overSignal } from "./connections.ts";
import { unlessFreed } from "./refusals.ts";

export const TABLE_TYPES: Record<DownloadFormat, string> = {
  csv: "text/csv; charset=utf-8",
  jsonl: "application/x-ndjson",
  parquet: "application/vnd.apache.parquet",
};
const ALWAYS_SERVED_ROWS = 100;
const MOST_PAGE_CHARACTERS = 64 * 1024 ** 2;

/** A local copy of a stored file or table, which stays in place until the answer is over. */
export function localCopy(
  { cache }: Services,
  reply: FastifyReply,
  stored: FileId | StoredTable,
): Promise<string> {
  const over = overSignal(reply);
  over.throwIfAborted();
  const hold = cache.hold();
  over.addEventListener("abort", hold.release);
  return unlessFreed(typeof stored === "string" ? hold.fetch(stored) : hold.fetchTable(stored));
}

export function asDownload(reply: FastifyReply, name: string, type: string, content: Readable): Readable {
  reply.type(type).header("content-disposition", `attachment; filename="${name.replace(/[^\w.-]/g, "_")}"`);
  // Fastify does not close a stream that it never sends, as after a HEAD or a 503.
  const over = overSignal(reply);
  if (over.aborted) content.destroy();
  else over.addEventListener("abort", () => content.destroy());
  return content;
}

export interface ServedTable extends StoredTable {
  name: string;
  /** Of prediction rows. */
  readClasses(): Promise<Scalar[] | null>;
}

/** A page of a stored table, or with `format` all of it as a download. */
export async function answerRows(
  services: Services,
  reply: FastifyReply,
  table: ServedTable,
  { format, offset, limit, ...choice }: PageQuery & ColumnChoice & { format?: DownloadFormat },
): Promise<Page<Row> | Readable> {
  const path = await localCopy(services, reply, table);
  const picks = await pickColumns(path, choice, table.readClasses);
  if (format) {
    const content = exportTable(path, format, { picks, workDir: services.workDir });
    return asDownload(reply, `${table.name}.${format}`, TABLE_TYPES[format], content);
  }
  if (limit > ALWAYS_SERVED_ROWS) {
    const { items, total } = await readPage(path, { offset, limit: 1 }, picks);
    const fitting = Math.floor(MOST_PAGE_CHARACTERS / JSON.stringify(items).length);
    if (Math.min(limit, total - offset) > fitting) {
      const detail = `These rows are too wide for so large a page. Set limit to ${Math.max(fitting, ALWAYS_SERVED_ROWS)} or less, or download them with format=jsonl.`;
      throw new UserError("page_too_large", detail);
    }
  }
  return readPage(path, { offset, limit }, picks);
}
