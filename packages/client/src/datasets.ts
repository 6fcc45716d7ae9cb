import type {
  Dataset,
  DownloadFormat,
  ImportOptions,
  ImportRequest,
  Job,
  Page,
  Row,
  transformRequestSchema,
} from "@modelbuilder/contracts";
import { type Download, download } from "./download.ts";
import { type CallOptions, type Http, route, type UploadBody } from "./http.ts";
import { type ListOptions, requestJob, type StartOptions } from "./jobs.ts";

export type TransformInput = NonNullable<(typeof transformRequestSchema)["~standard"]["types"]>["input"];

/** Comma-separated where that reads back the same, else a JSON array. */
function listText(items: string[] | undefined): string | undefined {
  if (items === undefined) return undefined;
  const isPlain = items.length > 0 && items.every((item) => /^[^,[\s]([^,]*[^,\s])?$/.test(item));
  return isPlain ? items.join(",") : JSON.stringify(items);
}

function importQuery({ columns, null_values, types, ...rest }: ImportOptions): object {
  return {
    ...rest,
    columns: listText(columns),
    null_values: listText(null_values),
    types: listText(types?.map(({ column, type }) => `${column}:${type}`)),
  };
}

export class Datasets {
  readonly #http: Http;

  constructor(http: Http) {
    this.#http = http;
  }

  /** Streams the file. In Node, pass `await openAsBlob(path)` or `createReadStream(path)`. */
  upload(name: string, file: UploadBody, options: ImportOptions & StartOptions = {}): Promise<Job> {
    const { wait, idempotencyKey, signal, ...overrides } = options;
    const call = { method: "PUT", file, query: importQuery(overrides) };
    return requestJob(this.#http, route`/datasets/${name}`, call, { wait, idempotencyKey, signal });
  }

  importUrl(request: ImportRequest & { url: string }, options: StartOptions = {}): Promise<Job> {
    return requestJob(this.#http, "/datasets", { method: "POST", json: request }, options);
  }

  list({ signal, ...query }: ListOptions = {}): Promise<Page<Dataset>> {
    return this.#http.json("/datasets", { query, signal });
  }

  get(name: string, options: CallOptions = {}): Promise<Dataset> {
    return this.#http.json(route`/datasets/${name}`, options);
  }

  rows(name: string, { signal, ...query }: ListOptions = {}): Promise<Page<Row>> {
    return this.#http.json(route`/datasets/${name}/rows`, { query, signal });
  }

  download(name: string, format: DownloadFormat): Download {
    return download(this.#http, route`/datasets/${name}/rows`, { format });
  }

  transform(name: string, request: TransformInput, options: StartOptions = {}): Promise<Job> {
    const call = { method: "POST", json: request };
    return requestJob(this.#http, route`/datasets/${name}/transform`, call, options);
  }

  delete(name: string, options: CallOptions = {}): Promise<void> {
    return this.#http.delete(route`/datasets/${name}`, options);
  }
}
